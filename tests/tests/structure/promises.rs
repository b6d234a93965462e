//! A crate's API as a set of promises, one a line. They are worded so that a break takes a line
//! away, and an addition or a move between private modules does not.

use std::collections::BTreeSet;

use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, Fields, FnArg, ImplItem, Item, Signature, Token, TraitItem, Type, Visibility};

use crate::source::{Module, has, imports, is_for_tests};

fn shown(attributes: &[Attribute]) -> bool {
    !has(attributes, "doc(hidden)") && !is_for_tests(attributes)
}

/// The lint `unreachable_pub` makes `pub` mean exported.
fn public(visibility: &Visibility, attributes: &[Attribute]) -> bool {
    shown(attributes) && matches!(visibility, Visibility::Public(_))
}

/// Source text, without the modules in its paths and without its layout.
fn text(tokens: impl ToTokens) -> String {
    let spaced = tokens.to_token_stream().to_string().replace('(', "( ").replace('[', "[ ");
    let mut words: Vec<&str> = Vec::new();
    for word in spaced.split_whitespace() {
        if word == "::" && words.last().is_some_and(|last| last.starts_with(char::is_lowercase)) {
            words.pop();
        } else {
            words.push(word);
        }
    }
    let tight = [
        (" <", "<"),
        ("< ", "<"),
        (" >", ">"),
        (" ,", ","),
        (" :", ":"),
        ("& ", "&"),
        ("( ", "("),
        ("[ ", "["),
    ];
    let joined = tight.into_iter().fold(words.join(" "), |line, (from, to)| line.replace(from, to));
    joined.replace(",)", ")").replace(",>", ">").trim_end_matches(',').to_owned()
}

/// Without the names of the arguments, which callers cannot see.
fn signature(signature: &Signature) -> String {
    let arguments = signature.inputs.iter().map(|argument| match argument {
        FnArg::Receiver(receiver) => text(receiver).trim_start_matches("mut ").to_owned(),
        FnArg::Typed(typed) => text(&typed.ty),
    });
    let Signature { ident, generics, output, .. } = signature;
    let bounds = &generics.where_clause;
    let arguments = arguments.collect::<Vec<_>>().join(", ");
    format!("{}({arguments}) {}", text(quote!(#ident #generics)), text(quote!(#output #bounds)))
        .trim()
        .to_owned()
}

fn type_name(own: &Type) -> String {
    match own {
        Type::Path(path) => path.path.segments.last().unwrap().ident.to_string(),
        Type::Reference(reference) => type_name(&reference.elem),
        other => text(other),
    }
}

/// The enum that a call of dg-exact's `named_enum!` defines.
fn named_enum(input: ParseStream<'_>) -> syn::Result<syn::ItemEnum> {
    input.call(Attribute::parse_outer)?;
    let name: syn::Ident = input.parse()?;
    input.parse::<Token![,]>()?;
    input.parse::<syn::LitStr>()?;
    let variants: proc_macro2::Group = input.parse()?;
    syn::parse2(quote!(#[non_exhaustive] pub enum #name #variants))
}

#[derive(Default)]
struct Promises {
    lines: BTreeSet<String>,
    types: BTreeSet<String>,
}

impl Promises {
    fn add(&mut self, line: String) {
        self.lines.insert(line);
    }

    fn add_type(
        &mut self,
        kind: &str,
        name: &syn::Ident,
        generics: &syn::Generics,
        attributes: &[Attribute],
    ) {
        self.add(format!("{kind} {}", text(quote!(#name #generics))));
        self.types.insert(name.to_string());
        for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("derive")) {
            for derived in
                attribute.parse_args_with(Punctuated::<syn::Path, Token![,]>::parse_terminated).unwrap()
            {
                self.add(format!("impl {} for {name}", text(derived)));
            }
        }
    }

    /// Where users may write out all fields, one more is a break.
    fn add_fields(&mut self, owner: &str, fields: &Fields, attributes: &[Attribute], all_public: bool) {
        let mut names = Vec::new();
        for (index, field) in fields.iter().enumerate() {
            if all_public || public(&field.vis, &field.attrs) {
                let name = field.ident.as_ref().map_or(index.to_string(), ToString::to_string);
                self.add(format!("field {owner}.{name}: {}", text(&field.ty)));
                names.push(name);
            }
        }
        if names.len() == fields.len() && !has(attributes, "non_exhaustive") {
            self.add(format!("all fields of {owner}: [{}]", names.join(", ")));
        }
    }

    fn add_enum(&mut self, item: &syn::ItemEnum) {
        self.add_type("enum", &item.ident, &item.generics, &item.attrs);
        for variant in &item.variants {
            let name = format!("{}::{}", item.ident, variant.ident);
            self.add_fields(&name, &variant.fields, &variant.attrs, true);
            if has(&variant.attrs, "default") {
                self.add(format!("default {name}"));
            }
            let spelling = variant.discriminant.as_ref().map(|(_, value)| format!(" = {}", text(value)));
            self.add(format!("variant {name}{}", spelling.unwrap_or_default()));
        }
        if !has(&item.attrs, "non_exhaustive") {
            let names: Vec<String> = item.variants.iter().map(|variant| variant.ident.to_string()).collect();
            self.add(format!("all variants of {}: [{}]", item.ident, names.join(", ")));
        }
    }

    /// Users implement traits, so one more required method is a break.
    fn add_trait(&mut self, item: &syn::ItemTrait) {
        let mut required = Vec::new();
        for member in &item.items {
            match member {
                TraitItem::Fn(function) if !shown(&function.attrs) => {}
                TraitItem::Type(associated) if !shown(&associated.attrs) => {}
                TraitItem::Fn(function) => {
                    self.add(format!("fn {}::{}", item.ident, signature(&function.sig)));
                    required.extend(function.default.is_none().then(|| function.sig.ident.to_string()));
                }
                other => required.push(text(other)),
            }
        }
        self.add(format!(
            "trait {}: {} requires [{}]",
            item.ident,
            text(&item.supertraits),
            required.join(", ")
        ));
    }

    fn add_impl(&mut self, item: &syn::ItemImpl) {
        let owner = type_name(&item.self_ty);
        if !shown(&item.attrs) || !(self.types.contains(&owner) || owner == "Box") {
            return;
        }
        if let Some((implemented, _)) = &item.trait_ {
            let bounds = item.generics.type_params().map(|parameter| format!(", {}", text(parameter)));
            let bounds: String = bounds.collect();
            return self.add(format!("impl {} for {owner}{bounds}", text(implemented).replace("<'de>", "")));
        }
        for member in &item.items {
            match member {
                ImplItem::Fn(function) if public(&function.vis, &function.attrs) => {
                    self.add(format!("fn {owner}::{}", signature(&function.sig)));
                }
                ImplItem::Const(constant) if public(&constant.vis, &constant.attrs) => {
                    self.add(format!("const {owner}::{}: {}", constant.ident, text(&constant.ty)));
                }
                _ => {}
            }
        }
    }

    /// Returns the names that the item gives its module.
    fn add_item(&mut self, item: &Item) -> Vec<String> {
        let name = match item {
            Item::Use(item) if public(&item.vis, &item.attrs) => {
                return imports(&item.tree).into_iter().map(|(_, name)| name).collect();
            }
            Item::Mod(item) if public(&item.vis, &item.attrs) => &item.ident,
            Item::Type(item) if public(&item.vis, &item.attrs) => {
                self.add(format!("type {}{} = {}", item.ident, text(&item.generics), text(&item.ty)));
                &item.ident
            }
            Item::Const(item) if public(&item.vis, &item.attrs) => {
                self.add(format!("const {}: {}", item.ident, text(&item.ty)));
                &item.ident
            }
            Item::Fn(item) if public(&item.vis, &item.attrs) => {
                self.add(format!("fn {}", signature(&item.sig)));
                &item.sig.ident
            }
            Item::Struct(item) if public(&item.vis, &item.attrs) => {
                self.add_type("struct", &item.ident, &item.generics, &item.attrs);
                self.add_fields(&item.ident.to_string(), &item.fields, &item.attrs, false);
                &item.ident
            }
            Item::Enum(item) if public(&item.vis, &item.attrs) => {
                self.add_enum(item);
                &item.ident
            }
            Item::Trait(item) if public(&item.vis, &item.attrs) => {
                self.add_trait(item);
                &item.ident
            }
            Item::Macro(item) if item.mac.path.is_ident("named_enum") => {
                let item = item.mac.parse_body_with(named_enum).unwrap();
                self.add_enum(&item);
                return vec![];
            }
            // The other macros at this level define conversions, but for the private `operator!`.
            Item::Macro(item) if item.ident.is_none() && !item.mac.path.is_ident("operator") => {
                self.add(format!("macro {}", text(&item.mac)));
                return vec![];
            }
            _ => return vec![],
        };
        vec![name.to_string()]
    }
}

pub fn promises(modules: &[Module]) -> BTreeSet<String> {
    let mut promises = Promises::default();
    let documented = || modules.iter().filter(|module| !module.hidden);
    for module in documented() {
        for item in &module.items {
            for name in promises.add_item(item).into_iter().filter(|_| module.public) {
                promises.add(format!("name {}", [&module.path[..], &[name]].concat().join("::")));
            }
        }
    }
    for item in documented().flat_map(|module| &module.items) {
        if let Item::Impl(item) = item {
            promises.add_impl(item);
        }
    }
    promises.lines
}
