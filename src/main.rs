use std::io::Write;

use sepcast::products::{PRODUCTS, Registry};

fn main() {
    let status = sepcast::cli::main(Registry(PRODUCTS), std::env::args_os());
    let _ = std::io::stdout().flush();
    // SAFETY: everything of ours is already dropped. A normal exit would go on to tear down
    // libtorch under a model's thread that is still loading or running, and crash.
    unsafe { nix::libc::_exit(status) }
}
