//! The C++ side: `cpp/instance.h` and `cpp/loader.h`.

pub(crate) use ffi::{Instance, Loader, load};

#[cxx::bridge(namespace = "tb")]
mod ffi {
    unsafe extern "C++" {
        include!("loader.h");

        type Loader;
        type Instance;

        /// # Safety
        /// `path` is a C string.
        unsafe fn load(path: *const c_char) -> Result<UniquePtr<Loader>>;
        fn create(self: &Loader, seed: i32) -> UniquePtr<Instance>;

        fn port_count(self: &Instance) -> usize;
        fn port_name(self: &Instance, port: usize) -> *const c_char;
        fn port_bits(self: &Instance, port: usize) -> usize;
        fn port_is_input(self: &Instance, port: usize) -> bool;
        fn port_data(self: &Instance, port: usize) -> *mut u8;
        fn port_bytes(self: &Instance, port: usize) -> usize;

        fn eval(self: Pin<&mut Instance>, takes_time: bool) -> bool;
        /// # Safety
        /// `path` is a C string.
        unsafe fn open_waves(self: Pin<&mut Instance>, path: *const c_char) -> bool;
        fn close_waves(self: Pin<&mut Instance>) -> bool;
        /// # Safety
        /// `path` is a C string.
        unsafe fn write_coverage(self: Pin<&mut Instance>, path: *const c_char) -> bool;

        fn finished(self: &Instance) -> bool;
        fn failure(self: &Instance) -> *const c_char;
        fn output(self: &Instance) -> *const c_char;
        fn unread_output(self: &Instance) -> *const c_char;
        fn mark_output_read(self: Pin<&mut Instance>);
    }
}

// SAFETY: a loader holds one function pointer, and the function takes a lock.
unsafe impl Send for Loader {}
// SAFETY: as above.
unsafe impl Sync for Loader {}
