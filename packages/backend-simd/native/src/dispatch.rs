//! Chooses an instruction set at run time.

use crate::lanes::Lanes;
use crate::portable::Portable;
#[cfg(target_arch = "x86_64")]
use crate::{avx2::Avx2, avx512::Avx512};

/// One call of the kernel, with its arguments.
pub trait Operation {
    /// # Safety
    ///
    /// The processor must have the instruction set, and every pointer in the operation must be valid
    /// for as many words as its documentation says. They may overlap.
    unsafe fn run<V: Lanes>(self);
}

#[derive(Clone, Copy)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

/// An instruction set that this processor has. [`InstructionSet::available`] alone makes one.
#[derive(Clone, Copy)]
pub struct InstructionSet {
    pub name: &'static str,
    pub width: usize,
    kind: Kind,
}

impl InstructionSet {
    /// The fastest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        let mut add = |name, width, kind| sets.push(Self { name, width, kind });
        #[cfg(target_arch = "x86_64")]
        {
            if is_x86_feature_detected!("avx512f") {
                add("avx512", Avx512::WIDTH, Kind::Avx512);
            }
            if is_x86_feature_detected!("avx2") {
                add("avx2", Avx2::WIDTH, Kind::Avx2);
            }
        }
        add("portable", Portable::WIDTH, Kind::Portable);
        sets
    }

    /// # Safety
    ///
    /// The operation's pointers must be valid, as for [`Operation::run`].
    pub unsafe fn run(self, operation: impl Operation) {
        match self.kind {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => with_avx512(operation),
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => with_avx2(operation),
            Kind::Portable => operation.run::<Portable>(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
unsafe fn with_avx512(operation: impl Operation) {
    operation.run::<Avx512>()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
unsafe fn with_avx2(operation: impl Operation) {
    operation.run::<Avx2>()
}
