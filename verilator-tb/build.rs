fn main() {
    cxx_build::bridge("src/bridge.rs")
        .file("cpp/loader.cpp")
        .include("cpp")
        .std("c++17")
        .compile("neat-verilator-tb");
    println!("cargo::rerun-if-changed=src/bridge.rs");
    println!("cargo::rerun-if-changed=cpp");
}
