use super::{Shard, random_candidate};

#[test]
fn shards_divide_everything_evenly() {
    for (total, count) in [(0, 1), (3, 8), (100, 7), (64, 64)] {
        let parts: Vec<_> = (1..=count)
            .map(|number| Shard { number, count }.part(total))
            .collect();
        assert!(parts.iter().cloned().flatten().eq(0..total));
        assert!(
            parts
                .iter()
                .all(|part| part.len() <= total.div_ceil(count as usize))
        );
    }
}

#[test]
fn random_configurations_follow_the_seed_and_reach_the_corners() {
    let draw = |seed, number| random_candidate(seed, number, &[]).unwrap().design;
    let toml = |seed, number| draw(seed, number).config().to_toml();
    assert_eq!(toml(1, 1), toml(1, 1));
    assert_ne!(toml(1, 1), toml(2, 1));

    let designs: Vec<_> = (1..=50).map(|number| draw(1, number)).collect();
    let corners: [fn(&neat_gen::Design) -> bool; 13] = [
        |d| d.cores == 1,
        |d| d.cores > 4,
        |d| d.l1.ways == 1,
        |d| d.l1.ways > 4,
        |d| d.l1.sets == 1,
        |d| d.llc.banks == 1,
        |d| d.line_bytes == 128,
        |d| d.network.flit_bytes == d.line_bytes,
        |d| d.address_bits == 64,
        |d| d.memory_model == neat_gen::MemoryModel::Rvwmo,
        |d| d.dma.enabled && d.uncached.len() == 2,
        |d| d.core.fetch && d.dma.enabled,
        |d| d.core.fetch && !d.dma.enabled && d.core.fetch_bits > 64,
    ];
    for (index, is_corner) in corners.iter().enumerate() {
        assert!(designs.iter().any(is_corner), "corner {index}");
    }
}

#[test]
fn overrides_hold_in_every_random_configuration() {
    for number in 1..=10 {
        let candidate = random_candidate(1, number, &["line_bytes=16".into()]).unwrap();
        assert_eq!(candidate.design.line_bytes, 16);
    }
}
