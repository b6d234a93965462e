//! Modules depend one way: by the order of the layers, and without a circle among files.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::Item;

use crate::source::{Module, imports, is_for_tests, modules};

/// The modules of dg-runtime. Each may import from those before it.
const LAYERS: [&str; 21] = [
    "wording",
    "error",
    "warning",
    "span",
    "legendre",
    "threads",
    "simd",
    "vectors",
    "sparse",
    "scheme",
    "model",
    "packed",
    "solver",
    "diagnostics",
    "load",
    "nonlinear",
    "slab",
    "stepper",
    "control",
    "integrate",
    "check",
];

type Path = Vec<String>;

/// The paths in code that start with `crate::` or `super::`. Visibilities are not among them.
fn written_paths(tokens: TokenStream, paths: &mut Vec<Path>) {
    let mut path = Path::new();
    for token in tokens {
        match token {
            TokenTree::Ident(name) if !path.is_empty() || name == "crate" || name == "super" => {
                path.push(name.to_string())
            }
            TokenTree::Punct(mark) if mark.as_char() == ':' => {}
            other => {
                paths.extend((path.len() > 1).then(|| path.clone()));
                path.clear();
                if let TokenTree::Group(group) = other
                    && !group.stream().to_string().starts_with("in ")
                {
                    written_paths(group.stream(), paths);
                }
            }
        }
    }
    paths.extend((path.len() > 1).then_some(path));
}

/// The paths that the items of the module at `place` name, from the crate's root.
fn named_paths(place: &[String], items: &[Item]) -> Vec<Path> {
    let mut written = Vec::new();
    let mut of_inner_modules = Vec::new();
    for item in items {
        match item {
            Item::Use(item) if is_for_tests(&item.attrs) => {}
            Item::Use(item) => written.extend(imports(&item.tree)),
            Item::Mod(inner) => {
                if let Some((_, items)) = inner.content.as_ref().filter(|_| !is_for_tests(&inner.attrs)) {
                    of_inner_modules
                        .extend(named_paths(&[place, &[inner.ident.to_string()]].concat(), items));
                }
            }
            other => written_paths(other.to_token_stream(), &mut written),
        }
    }
    let from_root = |path: Path| match path.iter().take_while(|&name| name == "super").count() {
        0 if path.first().is_some_and(|name| name == "crate") => path[1..].to_vec(),
        ups => [&place[..place.len() - ups], &path[ups..]].concat(),
    };
    written.into_iter().map(from_root).chain(of_inner_modules).collect()
}

/// For each file's module, the others whose items it names.
fn dependencies(modules: &[Module]) -> BTreeMap<Path, BTreeSet<Path>> {
    let file_of = |mut path: Path| {
        while !modules.iter().any(|module| module.path == path) {
            path.pop();
        }
        path
    };
    let of = |module: &Module| {
        let files = named_paths(&module.path, &module.items).into_iter().map(file_of);
        files.filter(|file| *file != module.path).collect()
    };
    modules.iter().map(|module| (module.path.clone(), of(module))).collect()
}

/// Imports from a later layer, or through the crate's root.
fn against_the_order(modules: &[Module]) -> Vec<String> {
    let layer = |path: &Path| {
        path.first().map_or(LAYERS.len(), |name| {
            LAYERS.iter().position(|layer| layer == name).expect("each module has its layer")
        })
    };
    let edges = dependencies(modules)
        .into_iter()
        .flat_map(|(from, targets)| targets.into_iter().map(move |to| (from.clone(), to)));
    edges
        .filter(|(from, to)| layer(to) > layer(from))
        .map(|(from, to)| format!("{from:?} imports {to:?}"))
        .collect()
}

/// The modules that depend on themselves, through others.
fn entangled(modules: &[Module]) -> BTreeSet<Path> {
    let graph = dependencies(modules);
    let is_in_a_circle = |start: &&Path| {
        let mut reached = BTreeSet::new();
        let mut open: Vec<&Path> = graph[*start].iter().collect();
        while let Some(path) = open.pop() {
            open.extend(reached.insert(path).then(|| &graph[path]).into_iter().flatten());
        }
        reached.contains(start)
    };
    graph.keys().filter(is_in_a_circle).cloned().collect()
}

#[test]
fn the_runtime_imports_only_from_earlier_layers() {
    assert_eq!(against_the_order(&modules("dg-runtime")), [""; 0]);
}

#[test]
fn no_files_of_the_runtime_or_the_program_form_a_circle() {
    for name in ["dg-runtime", "dg-reduce", "dg-response", "dg-cli"] {
        assert_eq!(entangled(&modules(name)), BTreeSet::new(), "{name}");
    }
}

#[test]
fn an_import_against_the_order_and_a_circle_are_found() {
    let with = |file: &[&str], line: &str| {
        let mut modules = modules("dg-runtime");
        modules
            .iter_mut()
            .find(|module| module.path == file)
            .unwrap()
            .items
            .push(syn::parse_str(line).unwrap());
        modules
    };
    for line in [
        "use crate::{error::Error, integrate::Steps};",
        "use crate::Error;",
        "fn f() { g(crate::check::inspect) }",
    ] {
        assert_eq!(against_the_order(&with(&["load", "term"], line)).len(), 1, "{line}");
    }
    assert!(!entangled(&with(&["load", "term"], "use super::forcing::Forcing;")).is_empty());
    assert!(!entangled(&with(&["load", "term"], "use super::Load;")).is_empty());
}
