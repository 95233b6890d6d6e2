//! Lagrange interpolation, with one set of points in each lane. `assembly/interpolate.ts` describes
//! the method and the layout.

use crate::dispatch::Operation;
use crate::lanes::{Lanes, Modulus};

/// `work` has (2 · limbs + 3) · size + 1 vectors.
pub struct Interpolate {
    pub work: *mut u32,
    pub size: usize,
    pub limbs: usize,
    /// At least 3.
    pub prime: u32,
}

/// Vectors that lie one after another.
#[derive(Clone, Copy)]
struct Run(*mut u32);

impl Run {
    #[inline(always)]
    unsafe fn get<V: Lanes>(self, index: usize) -> V {
        V::load(self.0.add(index * V::WIDTH))
    }

    #[inline(always)]
    unsafe fn set<V: Lanes>(self, index: usize, vector: V) {
        vector.store(self.0.add(index * V::WIDTH))
    }
}

impl Operation for Interpolate {
    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let Self {
            work,
            size,
            limbs,
            prime,
        } = self;
        let m = Modulus::<V>::new(prime);
        let wrap_squared = V::splat((u64::from(m.wrap()).pow(2) % u64::from(prime)) as u32);
        let [points, values, results, quotients, master] =
            [0, 1, 1 + limbs, 1 + 2 * limbs, 2 + 2 * limbs]
                .map(|run| Run(work.wrapping_add(run * size * V::WIDTH)));

        master.set(0, V::splat(1));
        for point in 0..size {
            let x = product(m, points.get(point), wrap_squared);
            points.set(point, x);
            let mut lower = V::splat(0);
            for at in 0..=point {
                let own = master.get(at);
                master.set(at, m.lift(lower.sub(m.lift(product(m, own, x)))));
                lower = own;
            }
            master.set(point + 1, lower);
        }

        quotients.0.write_bytes(0, size * V::WIDTH);
        for power in (1..=size).rev() {
            let factor = product(m, V::splat(power as u32 % prime), wrap_squared);
            let derivative = product(m, master.get(power), factor);
            horner_step(m, quotients, points, size, derivative);
        }
        for point in 0..size {
            let slope = product(m, quotients.get(point), wrap_squared);
            let weight = product(m, reciprocal(m, slope), wrap_squared);
            for at in (point..limbs * size).step_by(size) {
                values.set(at, product(m, values.get(at), weight));
            }
        }

        // So many products, beside a sum that was shrunk, stay within 63 bits.
        let run = ((1 << 61) / u64::from(prime).pow(2)).min(size as u64) as usize;
        let wrap = m.center(V::splat(m.wrap()));
        quotients.0.write_bytes(0, size * V::WIDTH);
        for power in (1..=size).rev() {
            horner_step(m, quotients, points, size, master.get(power));
            for limb in (0..limbs * size).step_by(size) {
                let mut sum = V::wide_zero();
                for start in (0..size).step_by(run) {
                    for at in start..size.min(start + run) {
                        sum = V::mul_add(sum, quotients.get(at), values.get(limb + at));
                    }
                    sum = V::shrink(sum, wrap);
                }
                results.set(limb + power - 1, m.lift(m.montgomery(sum)));
            }
        }
    }
}

/// Each sum becomes itself times its point, plus the coefficient.
#[inline(always)]
unsafe fn horner_step<V: Lanes>(
    m: Modulus<V>,
    sums: Run,
    points: Run,
    size: usize,
    coefficient: V,
) {
    for at in 0..size {
        let scaled = product(m, sums.get(at), points.get(at));
        sums.set(at, scaled.add(coefficient));
    }
}

/// x^(p − 2), where x and the result come multiplied by 2^32.
#[inline(always)]
unsafe fn reciprocal<V: Lanes>(m: Modulus<V>, x: V) -> V {
    let exponent = m.prime - 2;
    let mut power = x;
    for bit in (0..exponent.ilog2()).rev() {
        power = product(m, power, power);
        if (exponent >> bit) & 1 == 1 {
            power = product(m, power, x);
        }
    }
    power
}

#[inline(always)]
unsafe fn product<V: Lanes>(m: Modulus<V>, a: V, b: V) -> V {
    m.montgomery(V::mul_add(V::wide_zero(), a, b))
}
