//! Place-by-place operations. Every pointer is to n words, and `out` may be an operand.

use crate::dispatch::Operation;
use crate::lanes::{Lanes, Modulus};

/// What is added to a.
pub enum Term {
    /// Residues in [0, p).
    Residues(*const u32),
    /// One residue, in every place.
    Constant(u32),
    /// A residue times signed values of at most 2^30 in size.
    Multiple(u32, *const u32),
}

/// a + term, in [0, p).
pub struct Add {
    pub out: *mut u32,
    pub a: Option<*const u32>,
    pub term: Term,
    pub n: usize,
    pub prime: u32,
}

impl Operation for Add {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let Self {
            out,
            a,
            term,
            n,
            prime,
        } = self;
        let m = Modulus::<V>::new(prime);
        // A multiple of p in (2^30, 2^31], which makes any signed operand unsigned.
        let lift = V::splat((1 << 31) / prime * prime);
        let w = m.multiplier(if let Term::Multiple(y, _) = term {
            y
        } else {
            0
        });
        for at in (0..n).step_by(V::WIDTH) {
            let mut sum = match term {
                Term::Residues(b) => V::load(b.add(at)),
                Term::Constant(constant) => V::splat(constant),
                Term::Multiple(_, b) => m.fold(m.times(V::load(b.add(at)).add(lift), w)),
            };
            if let Some(a) = a {
                sum = m.fold(sum.add(V::load(a.add(at))));
            }
            sum.store(out.add(at));
        }
    }
}

/// Sums take this many vectors at a time, which share each term's pointers.
const RUN: usize = 4;

/// The sum of weight · values, over 2^32. See `weightedSum` in `assembly/linear.ts`.
pub struct WeightedSum<'a> {
    pub out: *mut u32,
    pub terms: &'a [(*const u32, u32)],
    pub centred: bool,
    pub n: usize,
    pub prime: u32,
}

impl Operation for WeightedSum<'_> {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let m = Modulus::<V>::new(self.prime);
        for at in (0..self.n).step_by(RUN * V::WIDTH) {
            let mut sums = [V::wide_zero(); RUN];
            for &(values, weight) in self.terms {
                for (index, sum) in sums.iter_mut().enumerate() {
                    *sum = V::mul_add(
                        *sum,
                        V::load(values.add(at + index * V::WIDTH)),
                        V::splat(weight),
                    );
                }
            }
            for (index, sum) in sums.into_iter().enumerate() {
                let residue = m.lift(m.montgomery(sum));
                let result = if self.centred {
                    m.center(residue)
                } else {
                    residue
                };
                result.store(self.out.add(at + index * V::WIDTH));
            }
        }
    }
}

/// The addend plus the sum of a · b over at most six pairs, all in [0, p).
pub struct SumProducts<'a> {
    pub out: *mut u32,
    pub addend: Option<*const u32>,
    pub pairs: &'a [(*const u32, *const u32)],
    pub n: usize,
    pub prime: u32,
}

impl Operation for SumProducts<'_> {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let m = Modulus::<V>::new(self.prime);
        // Montgomery's reduction divides by 2^32, and this multiplies it back.
        let wrap = m.multiplier(m.wrap());
        for at in (0..self.n).step_by(RUN * V::WIDTH) {
            let mut sums = [V::wide_zero(); RUN];
            for &(a, b) in self.pairs {
                for (index, sum) in sums.iter_mut().enumerate() {
                    let at = at + index * V::WIDTH;
                    *sum = V::mul_add(*sum, V::load(a.add(at)), V::load(b.add(at)));
                }
            }
            for (index, sum) in sums.into_iter().enumerate() {
                let at = at + index * V::WIDTH;
                let mut result = m.fold(m.times(m.montgomery(sum).add(m.p), wrap));
                if let Some(addend) = self.addend {
                    result = m.fold(result.add(V::load(addend.add(at))));
                }
                result.store(self.out.add(at));
            }
        }
    }
}
