//! Times the loops in which the engines spend most: `cargo bench --bench kernels`, on an idle machine.

// The library keeps these private, and only some of them are timed.
#[allow(dead_code, unused_imports)]
#[path = "../src/numeric/mod.rs"]
mod numeric;

use std::hint::black_box;
use std::time::{Duration, Instant};

use numeric::{BallMatrix, Interval, Kernel, SparseMatrix, horner, vector};

/// The side of the cube whose heat equation has a million states.
const MESH: usize = 100;
/// A product reads two vectors and writes one of them.
const BYTES_PER_ROW: f64 = 24.0;

/// The median seconds of one call, over about a second.
fn seconds(calls: u32, mut work: impl FnMut()) -> f64 {
    let (mut samples, end) = (Vec::new(), Instant::now() + Duration::from_secs(1));
    while samples.len() < 5 || Instant::now() < end {
        let start = Instant::now();
        (0..calls).for_each(|_| work());
        samples.push(start.elapsed().as_secs_f64() / f64::from(calls));
    }
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// The seven-point stencil on a cube, scaled so that the three-term recurrence stays bounded.
fn cube() -> SparseMatrix {
    let mut matrix = SparseMatrix::new(MESH.pow(3));
    for line in 0..MESH * MESH {
        for (first, count) in [(0, 1), (1, MESH - 2), (MESH - 1, 1)] {
            let mut offsets = vec![0];
            for (position, stride) in [(first, 1), (line % MESH, MESH), (line / MESH, MESH * MESH)] {
                offsets.extend((position > 0).then_some(-(stride as isize)));
                offsets.extend((position + 1 < MESH).then_some(stride as isize));
            }
            offsets.sort_unstable();
            let stencil: Vec<_> = offsets.into_iter().map(|offset| (offset, Interval::point(0.25))).collect();
            matrix.push_rows(count, &stencil);
        }
    }
    matrix
}

/// Gigabytes a second of y += a·x, which moves the same bytes as a product and hardly computes.
fn bandwidth(rows: usize) -> f64 {
    let (x, mut y) = (vec![1.0; rows], vec![1.0; rows]);
    BYTES_PER_ROW * rows as f64 / seconds(1, || vector::add_scaled(black_box(&mut y), 0.5, &x)) / 1e9
}

fn sparse_product() {
    let (kernel, rows) = (Kernel::new(&cube()), MESH.pow(3));
    let (mut x, mut y) = (vec![1.0; rows], vec![0.5; rows]);
    let time = seconds(1, || {
        kernel.apply_minus(&x, &mut y, 1);
        std::mem::swap(&mut x, &mut y);
    });
    let rate = BYTES_PER_ROW * rows as f64 / time / 1e9;
    println!("stencil product, a million rows: {:.2} ms, {rate:.1} GB/s", 1e3 * time);
    for (name, length) in [("vectors of that size", rows), ("vectors beyond any cache", 50 * rows)] {
        let limit = bandwidth(length);
        println!("  streaming {name}: {limit:.1} GB/s, of which it reaches {:.0}%", 100.0 * rate / limit);
    }
}

fn small_kernels() {
    let report = |name: &str, time: f64| println!("{name}: {:.3} µs", 1e6 * time);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut entry = || Interval::around(rng.f64() - 0.5, 1e-16);

    let mut dense = SparseMatrix::new(48);
    (0..48).for_each(|_| dense.push_row((0..48).map(|column| (column, entry()))));
    let (kernel, x, mut y) = (Kernel::new(&dense), vec![1.0; 48], vec![0.0; 48]);
    report("product with a full matrix of 48", seconds(100, || kernel.apply(1.0, black_box(&x), &mut y, 1)));

    for size in [8, 64] {
        let ball = BallMatrix::from_fn(size, size, |_, _| entry());
        report(&format!("ball product of {size}"), seconds(10, || drop(black_box(ball.product(&ball)))));
        report(&format!("ball exponential of {size}"), seconds(1, || drop(black_box(ball.exp()))));
    }

    let (coefficients, mut values, mut sizes) = (vec![0.5; 25 * 272], vec![0.0; 272], vec![0.0; 272]);
    let evaluate = || horner(black_box(&coefficients), 0.7, &mut values, [&mut sizes]);
    report("272 polynomials of degree 24", seconds(100, evaluate));

    let factors: Vec<Interval> = (0..1000).map(|_| entry()).collect();
    let multiply = || {
        black_box(black_box(&factors).windows(2).map(|pair| pair[0] * pair[1]).sum::<Interval>());
    };
    report("a thousand interval products and sums", seconds(10, multiply));
}

fn main() {
    sparse_product();
    small_kernels();
}
