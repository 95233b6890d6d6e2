//! The operations of `../assembly`, in native vectors. `../src/kernel.ts` declares them.
//!
//! They work in the WebAssembly kernel's own memory, which every call is given as its first argument.
//! Each method here turns addresses into pointers through [`Memory`], for the extents that its
//! operation documents, and refuses any that would reach outside. The addon keeps no pointer.

#![allow(clippy::too_many_arguments)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod dispatch;
mod interpolate;
mod lanes;
mod linear;
mod matrix;
mod memory;
mod ntt;
mod planes;
mod portable;

use napi::bindgen_prelude::{Result, Uint32ArraySlice};
use napi_derive::napi;

use dispatch::{InstructionSet, Operation};
use interpolate::Interpolate;
use linear::{Add, SumProducts, Term, WeightedSum};
use matrix::{Interleave, MatrixProduct, TILE};
use memory::{modulus, refusal, Memory, MIN_DEGREE};
use ntt::{Forward, Inverse};
use planes::{ExtractBit, Unrank, MASK_WORDS, MAX_LIMBS, WEIGHTS};

/// The digest of the sources, from `scripts/build-addon.js`, so that a stale build is noticed.
#[napi]
pub const SOURCES: Option<&str> = option_env!("PEPSI_SOURCES");

/// The names of this processor's instruction sets, the fastest first.
#[napi]
pub fn instruction_sets() -> Vec<&'static str> {
    InstructionSet::available()
        .iter()
        .map(|set| set.name)
        .collect()
}

fn open<'a>(words: &'a mut Uint32ArraySlice, n: u32) -> Result<Memory<'a>> {
    // SAFETY: JavaScript does not run again before the call returns.
    Memory::new(unsafe { words.as_mut() }, n)
}

#[napi]
pub struct Kernel {
    set: InstructionSet,
}

#[napi]
impl Kernel {
    #[napi(constructor, catch_unwind)]
    pub fn new(name: String) -> Result<Self> {
        let set = InstructionSet::available()
            .into_iter()
            .find(|set| set.name == name);
        Ok(Self {
            set: set.ok_or_else(|| refusal("an instruction set that this processor lacks"))?,
        })
    }

    /// The lanes of a vector, which fix the order of evaluations and of a table of roots.
    #[napi(getter)]
    pub fn lanes(&self) -> u32 {
        self.set.width as u32
    }

    #[napi(catch_unwind)]
    pub fn forward(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        input: u32,
        scratch: u32,
        n: u32,
        roots: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.run(Forward {
            scratch: memory.limb(scratch)?,
            out: memory.limb(out)?,
            input: memory.limb(input)?,
            roots: memory.span(roots, &[8, memory.n])?,
            n: memory.n,
            prime: modulus(p)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn inverse(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        input: u32,
        n: u32,
        roots: u32,
        p: u32,
        factor: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.run(Inverse {
            out: memory.limb(out)?,
            input: memory.limb(input)?,
            roots: memory.span(roots, &[8, memory.n])?,
            n: memory.n,
            prime: modulus(p)?,
            factor,
        })
    }

    #[napi(catch_unwind)]
    pub fn add(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        a: u32,
        b: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.linear(&memory, out, Some(a), Term::Residues(memory.limb(b)?), p)
    }

    #[napi(catch_unwind)]
    pub fn add_constant(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        a: u32,
        constant: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.linear(&memory, out, Some(a), Term::Constant(constant), p)
    }

    #[napi(catch_unwind)]
    pub fn add_multiple(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        a: u32,
        y: u32,
        b: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.linear(&memory, out, Some(a), Term::Multiple(y, memory.limb(b)?), p)
    }

    #[napi(catch_unwind)]
    pub fn scale(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        x: u32,
        a: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.linear(&memory, out, None, Term::Multiple(x, memory.limb(a)?), p)
    }

    #[napi(catch_unwind)]
    pub fn weighted_sum(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        terms: u32,
        count: u32,
        centred: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        let terms = memory.list(terms, count as usize, |[values, weight]| {
            Ok((memory.limb(values)?.cast_const(), weight))
        })?;
        self.run(WeightedSum {
            out: memory.limb(out)?,
            terms: &terms,
            centred: centred != 0,
            n: memory.n,
            prime: modulus(p)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn sum_products(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        addend: u32,
        pairs: u32,
        count: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        let pairs = memory.list(pairs, count as usize, |[a, b]| {
            Ok((memory.limb(a)?.cast_const(), memory.limb(b)?.cast_const()))
        })?;
        self.run(SumProducts {
            out: memory.limb(out)?,
            addend: (addend != 0).then_some(memory.limb(addend)?),
            pairs: &pairs,
            n: memory.n,
            prime: modulus(p)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn interleave(
        &self,
        mut words: Uint32ArraySlice,
        operands: u32,
        column: u32,
        limbs: u32,
        rows: u32,
        columns: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        let (column, rows, columns) = (column as usize, rows as usize, columns as usize);
        let operands = memory.span::<u32>(operands, &[4, memory.n, rows, columns])?;
        if column >= columns {
            return Err(refusal("a column past the last"));
        }
        self.run(Interleave {
            out: operands.wrapping_add(column * rows * TILE),
            stride: columns * rows * TILE,
            limbs: &memory.limbs(limbs, rows)?,
            n: memory.n,
            prime: modulus(p)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn matrix_product(
        &self,
        mut words: Uint32ArraySlice,
        limbs: u32,
        operands: u32,
        scratch: u32,
        batches: u32,
        rows: u32,
        columns: u32,
        n: u32,
        p: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        let (batches, rows, columns) = (batches as usize, rows as usize, columns as usize);
        if rows == 0 || columns == 0 || columns % 2 == 1 {
            return Err(refusal("a matrix of this shape"));
        }
        let operands = memory.span(operands, &[4, memory.n, rows, columns])?;
        let limbs = memory.limbs(limbs, batches.saturating_mul(columns + rows))?;
        let (outs, factors) = limbs.split_at(batches * columns);
        self.run(MatrixProduct {
            outs,
            factors,
            operands,
            scratch: memory.span(scratch, &[4, TILE, batches, rows])?,
            rows,
            columns,
            n: memory.n,
            prime: modulus(p)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn interpolate(
        &self,
        mut words: Uint32ArraySlice,
        work: u32,
        size: u32,
        limbs: u32,
        p: u32,
    ) -> Result<()> {
        // It has no limbs of n words, so any degree will do.
        let memory = open(&mut words, MIN_DEGREE)?;
        let (size, limbs) = (size as usize, limbs as usize);
        if size == 0 || p < 3 {
            return Err(refusal("points of this shape"));
        }
        let runs = limbs.saturating_mul(2).saturating_add(3);
        let vectors = runs.saturating_mul(size).saturating_add(1);
        self.run(Interpolate {
            work: memory.span(work, &[4, self.set.width, vectors])?,
            size,
            limbs,
            prime: modulus(p)?,
        })
    }

    #[napi(catch_unwind)]
    pub fn unrank(
        &self,
        mut words: Uint32ArraySlice,
        masks: u32,
        state: u32,
        binomials: u32,
        rows: u32,
        length: u32,
        limbs: u32,
        first: u32,
        count: u32,
        n: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        let (length, limbs) = (length as usize, limbs as usize);
        let within = u64::from(first) + u64::from(count) <= u64::from(n);
        if !within || !(count as usize).is_multiple_of(TILE) || !(1..=MAX_LIMBS).contains(&limbs) {
            return Err(refusal("codewords of this shape"));
        }
        self.run(Unrank {
            masks: memory.span(masks, &[4, MASK_WORDS, memory.n])?,
            state: memory.span(state, &[4, 1 + limbs, memory.n])?,
            binomials: memory.span(binomials, &[4, length, limbs, WEIGHTS])?,
            rows: memory.span(rows, &[length])?,
            length,
            limbs,
            places: first as usize..(first + count) as usize,
            n: memory.n,
        })
    }

    #[napi(catch_unwind)]
    pub fn extract_bit(
        &self,
        mut words: Uint32ArraySlice,
        out: u32,
        source: u32,
        bit: u32,
        n: u32,
    ) -> Result<()> {
        let memory = open(&mut words, n)?;
        self.run(ExtractBit {
            out: memory.limb(out)?,
            words: memory.limb(source)?,
            bit,
            n: memory.n,
        })
    }
}

impl Kernel {
    fn linear(&self, memory: &Memory, out: u32, a: Option<u32>, term: Term, p: u32) -> Result<()> {
        let a = a.map(|a| memory.limb(a)).transpose()?;
        self.run(Add {
            out: memory.limb(out)?,
            a: a.map(<*mut u32>::cast_const),
            term,
            n: memory.n,
            prime: modulus(p)?,
        })
    }

    fn run(&self, operation: impl Operation) -> Result<()> {
        // SAFETY: every caller takes the operation's pointers from a `Memory` that is still open.
        unsafe { self.set.run(operation) };
        Ok(())
    }
}
