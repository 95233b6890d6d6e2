//! The negacyclic number-theoretic transform, with Harvey's lazy butterflies.
//!
//! With W lanes, the last 2·log W layers act on blocks of W × W values in registers: half of them
//! across the vectors, and half after a transposition that is not undone. The layers before those go
//! two to a pass, depth first, so that all but the first pass stay in the nearest cache.
//!
//! `assembly/ntt.ts` writes the tables of roots, and describes them.

use crate::dispatch::Operation;
use crate::lanes::{unroll, Lanes, Modulus, Multiplier, MAX_WIDTH};

/// From signed coefficients in [−p, p) to values in [0, p). `roots` has 2n words, the others n.
pub struct Forward {
    /// Where all but the last layers work. It is the same each time, and so in cache.
    pub scratch: *mut u32,
    pub out: *mut u32,
    pub input: *const u32,
    pub roots: *const u32,
    pub n: usize,
    pub prime: u32,
}

/// From values in [0, p) to coefficients in (−p/2, p/2), times n · factor, by the inverse roots.
pub struct Inverse {
    pub out: *mut u32,
    pub input: *const u32,
    pub roots: *const u32,
    pub n: usize,
    pub prime: u32,
    pub factor: u32,
}

/// The words in a cache line, and how many words ahead values are asked for.
const LINE: usize = 16;
const AHEAD: usize = 512;

#[derive(Clone, Copy)]
struct Transform<V> {
    data: *mut u32,
    roots: *const u32,
    n: usize,
    m: Modulus<V>,
}

impl Operation for Forward {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let Self {
            scratch: data,
            out,
            input,
            roots,
            n,
            prime,
        } = self;
        let m = Modulus::<V>::new(prime);
        let transform = Transform { data, roots, n, m };
        let block = V::WIDTH * V::WIDTH;

        let w = transform.root(1);
        for at in (0..n / 2).step_by(V::WIDTH) {
            let x = V::load(input.add(at)).add(m.p);
            let y = m.times(V::load(input.add(at + n / 2)).add(m.p), w);
            x.add(y).store(data.add(at));
            x.add(m.two_p).sub(y).store(data.add(at + n / 2));
        }
        let top = top_size(n, block);
        for start in (0..n).step_by(block) {
            if top < n / 2 && start % (n / 2) == 0 {
                transform.one_layer::<true>(start, n / 2);
            }
            let mut size = top;
            while size > block {
                if start & (size - 1) == 0 {
                    transform.two_layers::<true>(start, size);
                }
                size /= 4;
            }
            transform.forward_block(out, start);
        }
    }
}

impl Operation for Inverse {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let Self {
            out: data,
            input,
            roots,
            n,
            prime,
            factor,
        } = self;
        let m = Modulus::<V>::new(prime);
        let transform = Transform { data, roots, n, m };
        let block = V::WIDTH * V::WIDTH;

        let top = top_size(n, block);
        for end in (block..=n).step_by(block) {
            transform.inverse_block(input, end - block);
            let mut size = 4 * block;
            while size <= top && end & (size - 1) == 0 {
                transform.two_layers::<false>(end - size, size);
                size *= 4;
            }
            if top < n / 2 && end % (n / 2) == 0 {
                transform.one_layer::<false>(end - n / 2, n / 2);
            }
        }

        // The factor rides on the multiplications of the last layer.
        let root = u64::from(roots.add(2).read_unaligned());
        let w0 = m.multiplier(factor);
        let w1 = m.multiplier((root * u64::from(factor) % u64::from(prime)) as u32);
        for at in (0..n / 2).step_by(V::WIDTH) {
            let (x, y) = (V::load(data.add(at)), V::load(data.add(at + n / 2)));
            m.center(m.fold(m.times(x.add(y), w0))).store(data.add(at));
            m.center(m.fold(m.times(x.add(m.two_p).sub(y), w1)))
                .store(data.add(at + n / 2));
        }
    }
}

/// The largest part that goes two layers a pass: half of all, or a quarter if that leaves one over.
fn top_size(n: usize, block: usize) -> usize {
    n >> (1 + (n / 2 / block).ilog2() % 2)
}

impl<V: Lanes> Transform<V> {
    /// The root of one group. The groups of `size` values are numbered from n / size on.
    #[inline(always)]
    unsafe fn root(self, group: usize) -> Multiplier<V> {
        Multiplier {
            value: V::splat(self.roots.add(2 * group).read_unaligned()),
            quotient: V::splat(self.roots.add(2 * group + 1).read_unaligned()),
        }
    }

    #[inline(always)]
    fn group(self, start: usize, size: usize) -> usize {
        (self.n + start) >> size.trailing_zeros()
    }

    /// Forward, values stay in [0, 4p). Backward, they stay in [0, 2p).
    #[inline(always)]
    unsafe fn butterfly<const FORWARD: bool>(self, x: V, y: V, w: Multiplier<V>) -> (V, V) {
        let m = self.m;
        if FORWARD {
            let (x, y) = (m.fold_twice_p(x), m.times(y, w));
            (x.add(y), x.add(m.two_p).sub(y))
        } else {
            (m.fold_twice_p(x.add(y)), m.times(x.add(m.two_p).sub(y), w))
        }
    }

    #[inline(always)]
    unsafe fn one_layer<const FORWARD: bool>(self, start: usize, size: usize) {
        let w = self.root(self.group(start, size));
        for at in (start..start + size / 2).step_by(V::WIDTH) {
            let (low, high) = (self.data.add(at), self.data.add(at + size / 2));
            let (x, y) = self.butterfly::<FORWARD>(V::load(low), V::load(high), w);
            x.store(low);
            y.store(high);
        }
    }

    #[inline(always)]
    unsafe fn two_layers<const FORWARD: bool>(self, start: usize, size: usize) {
        let group = self.group(start, size);
        let (outer, left, right) = (
            self.root(group),
            self.root(2 * group),
            self.root(2 * group + 1),
        );
        let step = size / 4;
        for at in (start..start + step).step_by(V::WIDTH) {
            let at = self.data.add(at);
            let (mut a, mut b) = (V::load(at), V::load(at.add(step)));
            let (mut c, mut d) = (V::load(at.add(2 * step)), V::load(at.add(3 * step)));
            if FORWARD {
                (a, c) = self.butterfly::<FORWARD>(a, c, outer);
                (b, d) = self.butterfly::<FORWARD>(b, d, outer);
            }
            (a, b) = self.butterfly::<FORWARD>(a, b, left);
            (c, d) = self.butterfly::<FORWARD>(c, d, right);
            if !FORWARD {
                (a, c) = self.butterfly::<FORWARD>(a, c, outer);
                (b, d) = self.butterfly::<FORWARD>(b, d, outer);
            }
            a.store(at);
            b.store(at.add(step));
            c.store(at.add(2 * step));
            d.store(at.add(3 * step));
        }
    }

    /// Asks for the values and the roots of a later block, which arrive while this one is computed.
    #[inline(always)]
    unsafe fn prefetch_after(self, values: *const u32, start: usize) {
        self.prefetch_block(values, start, 1);
        self.prefetch_block(self.own_roots(start), 0, 2);
    }

    /// Asks for `blocks` blocks' worth of words, some way after `start`.
    #[inline(always)]
    unsafe fn prefetch_block(self, words: *const u32, start: usize, blocks: usize) {
        for line in (0..blocks * V::WIDTH * V::WIDTH).step_by(LINE) {
            V::prefetch(words.wrapping_add(start + AHEAD * blocks + line));
        }
    }

    /// The roots that the block at `start` has for each lane.
    #[inline(always)]
    unsafe fn own_roots(self, start: usize) -> *const u32 {
        self.roots
            .add(2 * (self.n + start * (V::WIDTH - 1)) / V::WIDTH)
    }

    /// The log W layers across the vectors of a block. Once it is transposed, each lane has its own roots.
    #[inline(always)]
    unsafe fn across<const FORWARD: bool, const TRANSPOSED: bool>(
        self,
        vectors: &mut [V; MAX_WIDTH],
        start: usize,
    ) {
        let (width, layers) = (V::WIDTH, V::WIDTH.ilog2() as usize);
        let first = self.group(start, width * width);
        let own = self.own_roots(start);
        unroll!(step < layers, {
            let layer = if FORWARD { step } else { layers - 1 - step };
            let half = width >> (layer + 1);
            unroll!(pair < width / 2, {
                let group = pair / half;
                let w = if TRANSPOSED {
                    let at = own.add(2 * width * ((1 << layer) + group - 1));
                    Multiplier {
                        value: V::load(at),
                        quotient: V::load(at.add(width)),
                    }
                } else {
                    self.root((first << layer) + group)
                };
                let low = pair + group * half;
                (vectors[low], vectors[low + half]) =
                    self.butterfly::<FORWARD>(vectors[low], vectors[low + half], w);
            });
        });
    }

    #[inline(always)]
    unsafe fn forward_block(self, out: *mut u32, start: usize) {
        self.prefetch_after(out, start);
        let (m, at) = (self.m, self.data.add(start));
        let mut vectors = [m.p; MAX_WIDTH];
        unroll!(row < V::WIDTH, {
            vectors[row] = V::load(at.add(row * V::WIDTH))
        });
        self.across::<true, false>(&mut vectors, start);
        V::transpose(&mut vectors);
        self.across::<true, true>(&mut vectors, start);
        unroll!(row < V::WIDTH, {
            m.fold(m.fold_twice_p(vectors[row]))
                .store(out.add(start + row * V::WIDTH))
        });
    }

    #[inline(always)]
    unsafe fn inverse_block(self, input: *const u32, start: usize) {
        self.prefetch_after(input, start);
        if input != self.data {
            self.prefetch_block(self.data, start, 1);
        }
        let mut vectors = [self.m.p; MAX_WIDTH];
        unroll!(row < V::WIDTH, {
            vectors[row] = V::load(input.add(start + row * V::WIDTH))
        });
        self.across::<false, true>(&mut vectors, start);
        V::transpose(&mut vectors);
        self.across::<false, false>(&mut vectors, start);
        unroll!(row < V::WIDTH, {
            vectors[row].store(self.data.add(start + row * V::WIDTH))
        });
    }
}
