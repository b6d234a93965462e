//! A listing of what users can name. A line that goes or changes breaks them: see docs/architecture.md.

use std::path::Path;

use quote::{ToTokens, quote};
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, Type, Visibility, parse_quote};

/// Drops the attributes that promise nothing, and tells whether the item is documented API.
fn shown(attributes: &mut Vec<Attribute>) -> bool {
    let hiding: [Attribute; 3] =
        [parse_quote!(#[doc(hidden)]), parse_quote!(#[cfg(test)]), parse_quote!(#[cfg(doctest)])];
    let text = |attribute: &Attribute| attribute.to_token_stream().to_string();
    let hidden = attributes.iter().any(|attribute| hiding.iter().any(|other| text(attribute) == text(other)));
    attributes.retain(|attribute| {
        ["derive", "non_exhaustive", "default"].iter().any(|name| attribute.path().is_ident(name))
    });
    !hidden
}

fn public(visibility: &Visibility, attributes: &mut Vec<Attribute>) -> bool {
    shown(attributes) && matches!(visibility, Visibility::Public(_))
}

/// The private fields of a struct become one `_private`.
fn mask(fields: &mut Fields) {
    let kept: Vec<_> = fields
        .iter_mut()
        .filter_map(|field| public(&field.vis, &mut field.attrs).then(|| field.clone()))
        .collect();
    let rest = (kept.len() < fields.len()).then(|| quote!(_private: ()));
    if !fields.is_empty() {
        *fields = Fields::Named(parse_quote!({ #(#kept,)* #rest }));
    }
}

/// The items of a module and of those in it. The lint `unreachable_pub` makes `pub` mean exported.
fn collect(file: &Path, items: &mut Vec<Item>) {
    for mut item in syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap().items {
        let keep = match &mut item {
            Item::Mod(module) => {
                if !shown(&mut module.attrs) || module.content.is_some() {
                    continue;
                }
                let is_root = file.ends_with("lib.rs") || file.ends_with("mod.rs");
                let folder =
                    if is_root { file.parent().unwrap().to_owned() } else { file.with_extension("") };
                let inner = folder.join(module.ident.to_string());
                collect(
                    &if inner.join("mod.rs").exists() {
                        inner.join("mod.rs")
                    } else {
                        inner.with_extension("rs")
                    },
                    items,
                );
                public(&module.vis, &mut module.attrs)
            }
            Item::Use(item) => public(&item.vis, &mut item.attrs),
            Item::Type(item) => public(&item.vis, &mut item.attrs),
            Item::Const(item) => public(&item.vis, &mut item.attrs),
            Item::Fn(item) => {
                item.block.stmts.clear();
                public(&item.vis, &mut item.attrs)
            }
            Item::Struct(item) => {
                mask(&mut item.fields);
                public(&item.vis, &mut item.attrs)
            }
            Item::Enum(item) => {
                for variant in &mut item.variants {
                    shown(&mut variant.attrs);
                    variant.fields.iter_mut().for_each(|field| field.attrs.clear());
                }
                public(&item.vis, &mut item.attrs)
            }
            Item::Trait(item) => {
                item.items.retain_mut(|member| {
                    let TraitItem::Fn(function) = member else { return true };
                    function.default.iter_mut().for_each(|body| body.stmts.clear());
                    shown(&mut function.attrs)
                });
                public(&item.vis, &mut item.attrs)
            }
            Item::Impl(item) => {
                item.items.retain_mut(|member| match member {
                    ImplItem::Fn(function) => {
                        function.block.stmts.clear();
                        public(&function.vis, &mut function.attrs)
                    }
                    ImplItem::Const(constant) => public(&constant.vis, &mut constant.attrs),
                    _ => true,
                });
                shown(&mut item.attrs) && (item.trait_.is_some() || !item.items.is_empty())
            }
            // Macros at this level define public enums and conversions, but for the private `operator!`.
            Item::Macro(item) => item.ident.is_none() && !item.mac.path.is_ident("operator"),
            _ => false,
        };
        items.extend(keep.then_some(item));
    }
}

fn listing(name: &str) -> String {
    let mut items = Vec::new();
    collect(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src/lib.rs"), &mut items);
    let types: Vec<String> = items
        .iter()
        .filter_map(|item| match item {
            Item::Struct(item) => Some(item.ident.to_string()),
            Item::Enum(item) => Some(item.ident.to_string()),
            _ => None,
        })
        .chain(["Box".to_owned()])
        .collect();
    items.retain(|item| {
        let Item::Impl(block) = item else { return true };
        let own =
            if let Type::Reference(reference) = &*block.self_ty { &reference.elem } else { &block.self_ty };
        let Type::Path(own) = &**own else { return true };
        own.path.segments.last().is_some_and(|last| types.contains(&last.ident.to_string()))
    });
    let print = |item: Item| prettyplease::unparse(&parse_quote!(#item));
    let mut texts: Vec<String> = items.into_iter().map(print).collect();
    texts.sort();
    texts.concat()
}

#[test]
fn the_public_api_is_the_released_one() {
    for name in ["dg-exact", "dg-runtime", "dg-io", "dg-mumps"] {
        insta::assert_snapshot!(name, listing(name));
    }
}
