//! A crate's modules, parsed.

use std::path::Path;

use quote::ToTokens;
use syn::{Attribute, Item};

pub struct Module {
    /// The names from the crate's root down.
    pub path: Vec<String>,
    pub items: Vec<Item>,
}

fn has(attributes: &[Attribute], text: &str) -> bool {
    attributes.iter().any(|attribute| attribute.meta.to_token_stream().to_string().replace(' ', "") == text)
}

pub fn is_for_tests(attributes: &[Attribute]) -> bool {
    has(attributes, "cfg(test)") || has(attributes, "cfg(doctest)")
}

impl Module {
    fn parse(path: Vec<String>, source: &str) -> Self {
        Self { path, items: syn::parse_file(source).unwrap().items }
    }

    /// Adds this module, and those that it declares in files of `folder`.
    fn collect(self, folder: &Path, modules: &mut Vec<Self>) {
        for item in &self.items {
            let Item::Mod(child) = item else { continue };
            if child.content.is_some() || is_for_tests(&child.attrs) {
                continue;
            }
            let name = child.ident.to_string();
            let inner = folder.join(&name);
            let file =
                if inner.join("mod.rs").exists() { inner.join("mod.rs") } else { inner.with_extension("rs") };
            let path = [&self.path[..], &[name]].concat();
            Self::parse(path, &std::fs::read_to_string(file).unwrap()).collect(&inner, modules);
        }
        modules.push(self);
    }
}

pub fn modules(name: &str) -> Vec<Module> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src");
    let root =
        ["lib.rs", "main.rs"].into_iter().find_map(|file| std::fs::read_to_string(folder.join(file)).ok());
    let mut modules = Vec::new();
    Module::parse(vec![], &root.unwrap()).collect(&folder, &mut modules);
    modules
}

/// The paths that a `use` item brings in.
pub fn imports(tree: &syn::UseTree) -> Vec<Vec<String>> {
    match tree {
        syn::UseTree::Path(path) => {
            let prefixed = |rest| [vec![path.ident.to_string()], rest].concat();
            imports(&path.tree).into_iter().map(prefixed).collect()
        }
        syn::UseTree::Name(name) => vec![vec![name.ident.to_string()]],
        syn::UseTree::Rename(rename) => vec![vec![rename.ident.to_string()]],
        syn::UseTree::Glob(_) => vec![vec![]],
        syn::UseTree::Group(group) => group.items.iter().flat_map(imports).collect(),
    }
}
