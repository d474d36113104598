//! A loaded library, and running instances of it.

use std::ffi::{CStr, CString, c_char};
use std::fs::File;
use std::io::Seek;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use cxx::UniquePtr;

use crate::bits::{Bits, put};
use crate::bridge::{Instance, Loader, load};
use crate::coverage::CoveragePoint;
use crate::defect::Defect;
use crate::error::{At, Error, Failure};
use crate::{Build, Cache, Toolchain};

/// A built design. Threads may share it, and each make their own [`Model`]s.
#[derive(Clone)]
pub struct Library(Arc<UniquePtr<Loader>>);

impl Library {
    /// Loads `build` from the cache, after building it if it is not there.
    pub fn build(build: &Build, tools: &Toolchain, cache: &Cache) -> Result<Self, Error> {
        let _held = cache.hold()?;
        let path = c_path(&build.library(tools, cache)?)?;
        // SAFETY: the path is a C string, and names a library built from `adapter.cpp`.
        let loader = unsafe { load(path.as_ptr()) };
        Ok(Self(Arc::new(
            loader.map_err(|error| Error::Load(error.what().to_owned()))?,
        )))
    }

    /// A new instance. Its inputs are 0, and `seed` picks every other initial value.
    pub fn instantiate(&self, seed: u64) -> Result<Model, Error> {
        // Verilator takes a positive `int`, and would pick its own seed for 0.
        let seed = (seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33).max(1) as i32;
        let instance = self.0.create(seed);
        if instance.is_null() {
            return Err(Error::Load("out of memory".to_owned()));
        }
        let storage = (0..instance.port_count()).map(|port| Storage {
            data: instance.port_data(port),
            bytes: instance.port_bytes(port),
            writable_bits: if instance.port_is_input(port) {
                instance.port_bits(port)
            } else {
                0
            },
        });
        Ok(Model {
            storage: storage.collect(),
            broken: None,
            instance,
        })
    }
}

/// A top-level port of the models of one [`Library`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    index: u32,
    width: u32,
}

impl Port {
    /// Its width in bits.
    #[inline(always)]
    pub fn width(self) -> usize {
        self.width as usize
    }
}

struct Storage {
    data: *mut u8,
    bytes: usize,
    writable_bits: usize,
}

/// A running design. Reading and writing ports makes no call into C++.
pub struct Model {
    instance: UniquePtr<Instance>,
    storage: Vec<Storage>,
    broken: Option<BrokenPin>,
}

#[derive(Clone, Copy)]
struct BrokenPin {
    port: Port,
    bit: usize,
    defect: Defect,
    /// For an output: its byte as the design left it.
    driven: Option<u8>,
}

impl Model {
    /// The port called `name`.
    pub fn port(&self, name: &str) -> Result<Port, Error> {
        let found = self.ports().find(|(candidate, _)| candidate == name);
        found
            .map(|(_, port)| port)
            .ok_or_else(|| Error::NoPort(name.to_owned()))
    }

    /// Every packed port, with its name; and every public variable, named `SCOPE.VARIABLE`.
    pub fn ports(&self) -> impl Iterator<Item = (String, Port)> {
        (0..self.storage.len()).map(|index| {
            // SAFETY: port names are C strings that live as long as the instance.
            let name = unsafe { text(self.instance.port_name(index)) };
            (
                name,
                Port {
                    index: index as u32,
                    width: self.instance.port_bits(index) as u32,
                },
            )
        })
    }

    /// Whether `port` can be written.
    pub fn is_input(&self, port: Port) -> bool {
        self.storage[port.index as usize].writable_bits > 0
    }

    /// The value of `port`.
    #[inline(always)]
    pub fn bits(&self, port: Port) -> Bits<'_> {
        let storage = &self.storage[port.index as usize];
        // SAFETY: the instance owns the storage, and changes it only under `&mut self`.
        Bits::new(unsafe { std::slice::from_raw_parts(storage.data, storage.bytes) })
    }

    /// The low 64 bits of `port`.
    #[inline(always)]
    pub fn get(&self, port: Port) -> u64 {
        match *self.bits(port).bytes() {
            [a] => a.into(),
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            ref wide => wide.first_chunk().map_or(0, |low| u64::from_le_bytes(*low)),
        }
    }

    /// Sets the low 64 bits of an input; bits of `value` past its width are dropped.
    ///
    /// # Panics
    /// If `port` is an output.
    #[inline(always)]
    pub fn set(&mut self, port: Port, value: u64) {
        let width = port.width().min(64);
        let value = value & u64::MAX >> (64 - width);
        match self.writable(port, width) {
            [a] => *a = value as u8,
            storage => put(storage, 0, width, value),
        }
    }

    /// Sets the `width` bits, at most 64, from `lsb` up.
    ///
    /// # Panics
    /// If `port` is an output, or has no such bits.
    #[inline(always)]
    pub fn set_field(&mut self, port: Port, lsb: usize, width: usize, value: u64) {
        put(self.writable(port, lsb + width), lsb, width, value);
    }

    /// Sets the `width` bits from `lsb` up to the low bits of little-endian `bytes`.
    ///
    /// # Panics
    /// If `port` is an output, or either side has too few bits.
    #[inline]
    pub fn set_bits(&mut self, port: Port, lsb: usize, width: usize, bytes: &[u8]) {
        let storage = self.writable(port, lsb + width);
        if (lsb | width).is_multiple_of(8) {
            storage[lsb / 8..][..width / 8].copy_from_slice(&bytes[..width / 8]);
            return;
        }
        for done in (0..width).step_by(64) {
            let chunk = (width - done).min(64);
            put(
                storage,
                lsb + done,
                chunk,
                Bits::new(bytes).get(done, chunk),
            );
        }
    }

    /// Verilated code relies on the bits past an input's width being 0.
    #[inline(always)]
    fn writable(&mut self, port: Port, end: usize) -> &mut [u8] {
        let storage = &self.storage[port.index as usize];
        assert!(end <= storage.writable_bits, "write outside an input port");
        // SAFETY: the instance owns the storage, and `&mut self` excludes every other access.
        unsafe { std::slice::from_raw_parts_mut(storage.data, storage.bytes) }
    }

    /// Settles the design on its inputs, and advances time by one step. After a failure, every
    /// call returns that failure.
    #[inline(always)]
    pub fn eval(&mut self) -> Result<(), Failure> {
        self.settle(true)
    }

    /// Like [`Model::eval`], but takes no time and leaves nothing in the waves.
    pub fn probe(&mut self) -> Result<(), Failure> {
        self.settle(false)
    }

    #[inline(always)]
    fn settle(&mut self, takes_time: bool) -> Result<(), Failure> {
        let is_sound = match self.broken {
            None => self.instance.pin_mut().eval(takes_time),
            Some(pin) => self.settle_across(pin, takes_time),
        };
        if is_sound {
            Ok(())
        } else {
            Err(self.failure())
        }
    }

    /// From now on, one bit of `port` is wrong on the side that reads it.
    ///
    /// # Panics
    /// If `port` has no such bit.
    pub fn break_pin(&mut self, port: Port, bit: usize, defect: Defect) {
        assert!(bit < port.width(), "no such bit");
        self.broken = Some(BrokenPin {
            port,
            bit,
            defect,
            driven: None,
        });
    }

    /// Both sides share the port's storage, so it holds the design's view only while that runs.
    #[cold]
    fn settle_across(&mut self, pin: BrokenPin, takes_time: bool) -> bool {
        let spoil = |byte| pin.defect.apply(byte, 1 << (pin.bit % 8));
        let (is_input, outside) = (self.is_input(pin.port), *self.byte_of(pin));
        *self.byte_of(pin) = match is_input {
            true => spoil(outside),
            false => pin.driven.unwrap_or(outside),
        };
        let is_sound = self.instance.pin_mut().eval(takes_time);
        let inside = *self.byte_of(pin);
        *self.byte_of(pin) = if is_input { outside } else { spoil(inside) };
        self.broken = Some(BrokenPin {
            driven: Some(inside),
            ..pin
        });
        is_sound
    }

    fn byte_of(&mut self, pin: BrokenPin) -> &mut u8 {
        let storage = &self.storage[pin.port.index as usize];
        // SAFETY: the instance owns the storage, and `&mut self` excludes every other access.
        let bytes = unsafe { std::slice::from_raw_parts_mut(storage.data, storage.bytes) };
        &mut bytes[pin.bit / 8]
    }

    #[cold]
    fn failure(&self) -> Failure {
        // SAFETY: the instance returns a C string that lives until its next call.
        Failure(unsafe { text(self.instance.failure()) }.trim_end().into())
    }

    /// Whether the design has called `$finish`.
    pub fn finished(&self) -> bool {
        self.instance.finished()
    }

    /// The first mebibyte of what the design has printed.
    pub fn output(&self) -> String {
        // SAFETY: the instance returns a C string that lives until its next call.
        unsafe { text(self.instance.output()) }
    }

    /// What the design has printed since the last call, up to a mebibyte.
    pub fn take_output(&mut self) -> Vec<u8> {
        // SAFETY: the instance returns a C string that lives until its next call.
        let unread = unsafe { CStr::from_ptr(self.instance.unread_output()) };
        let unread = unread.to_bytes().to_vec();
        self.instance.pin_mut().mark_output_read();
        unread
    }

    /// Writes every later [`Model::eval`] to `path`. The build must have asked for waves.
    pub fn open_waves(&mut self, path: &Path) -> Result<(), Error> {
        // Verilator would not say why it cannot create the file.
        File::create(path).at(path)?;
        let c_path = c_path(path)?;
        // SAFETY: the path is a C string.
        let opened = unsafe { self.instance.pin_mut().open_waves(c_path.as_ptr()) };
        self.written(opened, path)
    }

    /// Completes the waves. Dropping the model does so too, but hides a failure.
    pub fn close_waves(&mut self) -> Result<(), Failure> {
        if self.instance.pin_mut().close_waves() {
            Ok(())
        } else {
            Err(self.failure())
        }
    }

    /// What has run so far, sorted by place. The build must have asked for coverage.
    pub fn coverage(&mut self) -> Result<Vec<CoveragePoint>, Error> {
        // A file with no name, which not even a kill leaves behind.
        let folder = std::env::temp_dir();
        let mut file = tempfile::tempfile().at(&folder)?;
        let c_path = c_path(format!("/dev/fd/{}", file.as_raw_fd()).as_ref())?;
        // SAFETY: the path is a C string.
        let written = unsafe { self.instance.pin_mut().write_coverage(c_path.as_ptr()) };
        self.written(written, &folder)?;
        let text = file.rewind().and_then(|()| std::io::read_to_string(file));
        Ok(crate::verilated::coverage(&text.at(&folder)?))
    }

    fn written(&self, ok: bool, path: &Path) -> Result<(), Error> {
        if ok {
            Ok(())
        } else {
            Err(std::io::Error::other(self.failure())).at(path)
        }
    }
}

fn c_path(path: &Path) -> Result<CString, Error> {
    CString::new(path.as_os_str().as_bytes())
        .map_err(std::io::Error::from)
        .at(path)
}

/// # Safety
/// `string` points to a C string.
unsafe fn text(string: *const c_char) -> String {
    // SAFETY: the caller promises it.
    unsafe { CStr::from_ptr(string) }
        .to_string_lossy()
        .into_owned()
}
