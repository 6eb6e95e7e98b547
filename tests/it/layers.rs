//! The order of the layers, read from the source's own imports.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use syn::{UseTree, visit::Visit};

/// Each may import only those before it.
const LAYERS: &str = "domain text clock http history alerts planning skill inference products \
                      engine sources wire subscribers store notify config daemon api research cli";
const PURE: [&str; 7] = ["domain", "history", "alerts", "planning", "skill", "products", "engine"];
const IMPURE_CRATES: [&str; 7] = ["axum", "clap", "reqwest", "sqlx", "tch", "tokio", "utoipa"];

type Module = Vec<String>;

/// Every path that a file names outside its tests.
#[derive(Default)]
struct Paths(Vec<Module>);

impl Paths {
    fn add(&mut self, tree: &UseTree, before: &[String]) {
        let with = |name: &syn::Ident| [before, &[name.to_string()]].concat();
        match tree {
            UseTree::Path(path) => self.add(&path.tree, &with(&path.ident)),
            UseTree::Group(group) => group.items.iter().for_each(|item| self.add(item, before)),
            UseTree::Name(syn::UseName { ident })
            | UseTree::Rename(syn::UseRename { ident, .. }) => self.0.push(with(ident)),
            UseTree::Glob(_) => self.0.push(before.to_vec()),
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add(&item.tree, &[]);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.0.push(path.segments.iter().map(|part| part.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        let words = list.tokens.to_string().replace(' ', "");
        let derived = words.split(',').filter(|_| list.path.is_ident("derive"));
        self.0.extend(derived.map(|path| path.split("::").map(String::from).collect()));
    }

    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
}

fn read(folder: &Path, module: &[String], all: &mut BTreeMap<Module, Vec<Module>>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let own = if name == "mod" {
            module.to_vec()
        } else {
            [module, std::slice::from_ref(&name)].concat()
        };
        if ["tests", "lib", "main"].contains(&name.as_str()) {
            continue;
        } else if path.is_dir() {
            read(&path, &own, all);
        } else if path.extension().is_some_and(|end| end == "rs") {
            let mut paths = Paths::default();
            paths.visit_file(&syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap());
            all.insert(own, paths.0);
        }
    }
}

/// The file that `path`, as `user` writes it, leads to. `None` for another crate's.
fn file_of(
    path: &[String],
    user: &Module,
    files: &BTreeMap<Module, Vec<Module>>,
) -> Option<Module> {
    let mut full = user.clone();
    for part in path {
        match part.as_str() {
            "crate" => full.clear(),
            "super" => drop(full.pop()),
            "self" => {}
            _ => full.push(part.clone()),
        }
    }
    (1..=full.len())
        .rev()
        .map(|length| full[..length].to_vec())
        .find(|module| files.contains_key(module))
}

#[test]
fn each_layer_imports_only_those_before_it_and_no_files_import_each_other() {
    let mut files = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut files);
    let rank = |file: &Module| {
        LAYERS.split_whitespace().position(|layer| layer == file[0]).expect(&file[0])
    };
    let mut imports: BTreeMap<&Module, BTreeSet<Module>> = BTreeMap::new();
    for (file, paths) in &files {
        let impure = paths.iter().find(|path| IMPURE_CRATES.contains(&path[0].as_str()));
        assert!(impure.is_none() || !PURE.contains(&file[0].as_str()), "{file:?} uses {impure:?}");
        let used =
            paths.iter().filter_map(|path| file_of(path, file, &files)).filter(|used| used != file);
        let used: BTreeSet<Module> = used.collect();
        assert_eq!(used.iter().find(|used| rank(used) > rank(file)), None, "{file:?} looks up");
        imports.insert(file, used);
    }
    assert!(imports.values().map(BTreeSet::len).sum::<usize>() > 500, "the imports were not found");
    // A file that imports none of the others, or that none of them imports, is in no cycle.
    while let Some(&outside) = imports.keys().find(|&&file| {
        imports[file].iter().all(|used| !imports.contains_key(used))
            || imports.values().all(|used| !used.contains(file))
    }) {
        imports.remove(outside);
    }
    assert!(imports.is_empty(), "these files import each other: {:?}", imports.keys());
}

#[test]
fn the_engine_names_no_product() {
    let mut files = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/engine"), &[], &mut files);
    let general = ["Case", "Due", "ModelSpec", "Outputs", "ProductRef", "Registry"];
    let mut imported = BTreeSet::new();
    for path in files.values().flatten() {
        if path.starts_with(&["crate".into(), "products".into()]) {
            imported.insert(path[2].as_str());
        }
    }
    assert_eq!(imported, general.into());
}
