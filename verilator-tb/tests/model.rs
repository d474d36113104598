//! Builds one small design with the installed Verilator, in a folder whose name has a space.

use std::path::Path;
use std::sync::LazyLock;

use neat_verilator_tb::{
    Build, Cache, Effort, Error, Library, Model, Source, Toolchain, WaveFormat,
};

const DESIGN: &str = r#"`include "width.svh"
module dut (
    input logic clk, input logic [4:0] step, input logic [`WIDTH-1:0] wide_i,
    output logic [`WIDTH-1:0] wide_o, output logic [63:0] count
);
  assign wide_o = ~wide_i;
  always_ff @(posedge clk) begin
    count <= count + 64'(step);
    if (step == 14) begin
      $display("done");
      $finish;
    end
  end
  always_ff @(posedge clk) assert (step != 13) else $error("unlucky step");
  always_ff @(posedge clk) if (`WIDTH == 1) $display("ruled out");
endmodule
"#;

fn build(design: &str, waves: WaveFormat) -> Result<Library, Error> {
    let sources = vec![
        Source::new("width.svh", "`define WIDTH 100"),
        Source::new("dut.sv", design),
    ];
    let mut build = Build::new("dut", sources);
    (build.effort, build.waves, build.coverage) = (Effort::Quick, Some(waves), true);
    let cache = Cache::new(Path::new(env!("CARGO_TARGET_TMPDIR")).join("model cache"));
    let tools = Toolchain::find()?;
    let library = Library::build(&build, &tools, &cache)?;
    assert!(build.is_cached(&tools, &cache));
    Ok(library)
}

static LIBRARY: LazyLock<Library> = LazyLock::new(|| build(DESIGN, WaveFormat::Vcd).unwrap());

fn tick(model: &mut Model, step: u64) -> Result<u64, String> {
    model.set(model.port("step").unwrap(), step);
    for level in [0, 1] {
        model.set(model.port("clk").unwrap(), level);
        model.eval().map_err(|failure| failure.to_string())?;
    }
    Ok(model.get(model.port("count").unwrap()))
}

#[test]
fn ports_of_any_width_are_read_and_written() {
    let mut model = LIBRARY.instantiate(1).unwrap();
    let (input, output) = (model.port("wide_i").unwrap(), model.port("wide_o").unwrap());
    assert_eq!(
        (input.width(), model.is_input(input), model.is_input(output)),
        (100, true, false)
    );
    model.set_field(input, 60, 40, 0x12_3456_789a);
    let start = tick(&mut model, 0).unwrap();
    assert_eq!(model.bits(output).get(60, 40), 0xed_cba9_8765);
    assert_eq!(tick(&mut model, 0xe3), Ok(start.wrapping_add(3)));
    assert!(matches!(model.port("absent"), Err(Error::NoPort(_))));
}

#[test]
fn the_seed_alone_picks_initial_values_in_any_thread() {
    let initial = |seed| tick(&mut LIBRARY.instantiate(seed).unwrap(), 0).unwrap();
    let expected: Vec<_> = (0..50).map(initial).collect();
    assert!(expected.windows(2).all(|pair| pair[0] != pair[1]));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!((0..50).map(initial).collect::<Vec<_>>(), expected));
        }
    });
}

#[test]
fn an_assertion_fails_its_own_model_only() {
    let (mut failing, mut healthy) = (
        LIBRARY.instantiate(1).unwrap(),
        LIBRARY.instantiate(1).unwrap(),
    );
    let failure = tick(&mut failing, 13).unwrap_err();
    assert!(
        failure.starts_with("dut.sv:14: ") && failure.ends_with("unlucky step"),
        "{failure}"
    );
    assert_eq!(tick(&mut failing, 0), Err(failure));
    tick(&mut healthy, 14).unwrap();
    assert_eq!((healthy.finished(), &*healthy.output()), (true, "done\n"));
    assert_eq!(healthy.take_output(), b"done\n");
    assert_eq!(healthy.take_output(), b"");
    assert_eq!(healthy.output(), "done\n");
}

#[test]
fn waves_and_coverage_show_what_ran() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("my waves.vcd");
    let mut model = LIBRARY.instantiate(1).unwrap();
    model.open_waves(&path).unwrap();
    for step in [21, 21, 21] {
        tick(&mut model, step).unwrap();
    }
    model.close_waves().unwrap();
    assert!(std::fs::read_to_string(path).unwrap().contains("b10101 "));
    let points = model.coverage().unwrap();
    let counts = |line| {
        points
            .iter()
            .filter(|p| p.line == line)
            .map(|p| p.count)
            .collect::<Vec<_>>()
    };
    assert_eq!((counts(7), counts(9)), (vec![3], vec![0, 3]), "{points:?}");
    assert!(!counts(15).contains(&0), "{points:?}");
}

#[test]
fn a_full_disk_under_the_waves_is_a_failure() {
    let mut model = LIBRARY.instantiate(1).unwrap();
    let opened = model.open_waves(Path::new("/dev/full")).is_ok();
    assert!(!(opened && tick(&mut model, 1).is_ok() && model.close_waves().is_ok()));
}

#[test]
fn fst_waves_are_written() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut model = build(DESIGN, WaveFormat::Fst)
        .unwrap()
        .instantiate(1)
        .unwrap();
    model.open_waves(file.path()).unwrap();
    tick(&mut model, 1).unwrap();
    drop(model);
    let header_block = [0, 0, 0, 0, 0, 0, 0, 1, 0x49];
    assert!(
        std::fs::read(file.path())
            .unwrap()
            .starts_with(&header_block)
    );
}

#[test]
fn bad_sources_are_refused_with_their_place() {
    let error = build("module dut;\n  wire = ;\nendmodule", WaveFormat::Vcd)
        .err()
        .unwrap();
    assert!(
        matches!(&error, Error::Refused(log) if log.contains("dut.sv:2")),
        "{error}"
    );
}
