//! `neat litmus` and `neat cosim --axe`.

use std::collections::{BTreeMap, HashSet};

use serde_json::Value;

use crate::support::{Sandbox, VARIANTS, repository, shape, tiny_with};

fn examples(flags: &str) -> Value {
    let folder = repository("examples/litmus");
    let folder = shlex::try_quote(folder.to_str().unwrap()).unwrap();
    Sandbox::new()
        .neat(&format!("litmus {folder} --json {flags}"))
        .passes()
        .json()
}

fn weak_tests(json: &Value) -> Vec<&str> {
    let tests = json["tests"].as_array().unwrap().iter();
    tests
        .filter(|test| test["verdict"] == "weak")
        .map(|test| test["name"].as_str().unwrap())
        .collect()
}

#[test]
fn only_the_unfenced_tests_are_weak_and_none_is_with_all_sync() {
    for variant in VARIANTS {
        let design = tiny_with(&format!("variant={variant} memory_model=drf"));
        let as_written = examples(&format!("{design} --runs 600"));
        assert_eq!(
            weak_tests(&as_written),
            ["MP+fence+addr", "MP", "SB"],
            "{variant}"
        );
        assert_eq!(as_written["rvwmo_forbidden"], 1, "{variant}");
        let all_sync = examples(&format!("{design} --runs 100 --all-sync"));
        assert_eq!(all_sync["consistent"], 7, "{variant}");
        for json in [&as_written, &all_sync] {
            assert_eq!(
                (&json["sc_outcomes"], &json["sc_outcomes_seen"]),
                (&20.into(), &20.into())
            );
        }
        insta::allow_duplicates!(insta::assert_snapshot!("json", shape(&as_written)));
    }
}

#[test]
fn by_default_no_outcome_is_forbidden_and_without_fences_none_is_weak() {
    let json = examples("--preset tiny --runs 600");
    assert_eq!(weak_tests(&json), ["MP", "SB"]);
    assert_eq!(json["rvwmo_forbidden"], 0);
    let json = examples("--preset tiny --set core.bus=axi4-lite --runs 600");
    assert_eq!(json["consistent"], 7);
    assert_eq!(json["sc_outcomes_seen"], 20);
}

#[test]
fn the_outcomes_that_rvwmo_allows_are_listed_without_a_simulator() {
    let json = examples("--allowed");
    let tests = json["tests"].as_array().unwrap().iter();
    let counts: Vec<_> = tests
        .map(|test| {
            format!(
                "{} {}",
                test["name"].as_str().unwrap(),
                test["rvwmo_outcomes"]
            )
        })
        .collect();
    let expected = "INC+lrsc 4, MP+fence+addr 3, MP+fences 3, MP+poll 1, MP 4, SB+fences 3, SB 4";
    assert_eq!(counts.join(", "), expected);
    insta::assert_snapshot!("allowed_json", shape(&json));
}

#[test]
fn an_index_lists_tests_and_other_indexes_from_its_own_folder() {
    let sandbox = Sandbox::new();
    for name in ["A", "B", "C"] {
        sandbox.write(
            &format!("sub/{name}.litmus"),
            format!("RISCV {name}\n{{}}\nP0;\nnop;\n"),
        );
    }
    sandbox.write(
        "sub/@all",
        "\u{feff}# Not C\r\n\r\n B.litmus \r\n../@top\r\n",
    );
    sandbox.write("@top", "sub/@all\nsub/A.litmus");
    sandbox.write("list.txt", "@top");
    for index in ["@top", "@list.txt"] {
        let json = sandbox
            .neat(&format!("litmus --allowed --json {index}"))
            .passes()
            .json();
        let names = json["tests"]
            .as_array()
            .unwrap()
            .iter()
            .map(|test| &test["name"]);
        assert_eq!(names.collect::<Vec<_>>(), ["B", "A"]);
    }
    sandbox.write("@wrong", "sub/A.litmus\nB.litmus\n");
    sandbox
        .neat("litmus @wrong")
        .exits(2)
        .says("@wrong:2: there is no file");
    sandbox.write("@empty", "# nothing\n");
    sandbox.neat("litmus @empty").exits(2).says("lists no test");
}

#[test]
fn tests_as_people_save_them_run_alike() {
    let sandbox = Sandbox::new();
    let clean = "RISCV SB\n{ 0:x5=0xab; 0:x6=X; 0:x8=Y; 1:x5=1; 1:x6=Y; 1:x8=X; }\nP0 | P1 ;\n\
                 sw x5,0(x6) | sw x5,0(x6) ;\nfence rw,rw | fence rw,rw ;\n\
                 lw x7,0(x8) | lw x7,0(x8) ;\nexists (0:x7=0 /\\ 1:x7=0)\n";
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let saved = [
        clean.into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into_bytes(),
        clean.replace(' ', "\t").into_bytes(),
        format!("\n{}", clean.replace('\n', "\n \n").trim_end()).into_bytes(),
        clean.to_uppercase().into_bytes(),
    ];
    for (number, bytes) in saved.iter().enumerate() {
        sandbox.write(&format!("{number}.litmus"), bytes);
    }
    let json = sandbox
        .neat("litmus --preset tiny --runs 50 --json .")
        .passes()
        .json();
    let tests = json["tests"].as_array().unwrap();
    assert_eq!(
        (tests.len(), &tests[0]["sc_outcomes_seen"]),
        (saved.len(), &3.into())
    );
    for test in tests {
        assert_eq!(test["histogram"], tests[0]["histogram"], "{}", test["file"]);
    }
}

#[test]
fn a_test_that_does_not_fit_runs_on_a_larger_design() {
    let sandbox = Sandbox::new();
    let code = "P0 | P1;\nsd t0,0(a0) | ld t1,0(a0);\n| lh t2,3(a0);";
    sandbox.write(
        "wide.litmus",
        format!(
            "RISCV W\n{{ long x; 0:t0=-1; 0:a0=x; 1:a0=x }}\n{code}\nexists 1:t1=-1 /\\ 1:t2=-1"
        ),
    );
    let run = sandbox
        .neat("litmus wide.litmus --preset tiny --runs 50")
        .passes();
    run.says("run with word_bytes=8")
        .says("Observation W Sometimes")
        .says("saw 3 of 3 SC outcomes");
}

#[test]
fn an_unsupported_test_is_named_and_is_no_pass() {
    let sandbox = Sandbox::new();
    sandbox.write("csr.litmus", "RISCV CSR\n{}\nP0;\ncsrr a0,mhartid;\n");
    let run = sandbox
        .neat("litmus . --json")
        .exits(2)
        .says("csr.litmus:4: unsupported instruction `csrr`");
    assert_eq!(
        (&run.json()["not_run"], &run.json()["consistent"]),
        (&1.into(), &0.into())
    );
    sandbox
        .neat("litmus missing.litmus")
        .exits(2)
        .says("missing.litmus");
}

/// An access of an Axe trace: the word, the value read and the value written.
type Access = (u64, Option<u64>, Option<u64>);
type State = (Vec<usize>, BTreeMap<u64, u64>);

fn is_sequentially_consistent(threads: &[Vec<Access>], last: &BTreeMap<u64, u64>) -> bool {
    let mut stack: Vec<State> = vec![(vec![0; threads.len()], BTreeMap::new())];
    let mut seen = HashSet::new();
    while let Some((done, memory)) = stack.pop() {
        if done
            .iter()
            .zip(threads)
            .all(|(done, thread)| *done == thread.len())
            && memory == *last
        {
            return true;
        }
        for (index, thread) in threads.iter().enumerate() {
            let Some(&(word, read, written)) = thread.get(done[index]) else {
                continue;
            };
            let mut next = (done.clone(), memory.clone());
            next.0[index] += 1;
            next.1.extend(written.map(|value| (word, value)));
            if read.is_none_or(|value| value == memory.get(&word).copied().unwrap_or(0))
                && seen.insert(next.clone())
            {
                stack.push(next);
            }
        }
    }
    false
}

#[test]
fn the_axe_trace_is_fully_fenced_and_sequentially_consistent() {
    let sandbox = Sandbox::new();
    let json = sandbox
        .neat("cosim --preset tiny --axe run.axe --ops 200 --json")
        .passes()
        .json();
    assert_eq!(json["fences"], 200);
    let (mut threads, mut last, mut fenced) = (vec![Vec::new(); 2], BTreeMap::new(), [true; 2]);
    for line in sandbox.read("run.axe").lines() {
        let numbers: Vec<u64> = line
            .split(|c: char| !c.is_ascii_digit())
            .filter_map(|n| n.parse().ok())
            .collect();
        let access = match line.replace(|c: char| c.is_ascii_digit(), "").as_str() {
            "final M[] == " => {
                last.insert(numbers[0], numbers[1]);
                continue;
            }
            ": sync" => None,
            ": M[] == " => Some((numbers[1], Some(numbers[2]), None)),
            ": M[] := " => Some((numbers[1], None, Some(numbers[2]))),
            ": { M[] == ; M[] :=  }" => Some((numbers[1], Some(numbers[2]), Some(numbers[4]))),
            _ => panic!("not in Axe's format: {line}"),
        };
        let core = numbers[0] as usize;
        assert_eq!(
            std::mem::replace(&mut fenced[core], access.is_none()),
            access.is_some(),
            "{line}"
        );
        threads[core].extend(access);
    }
    assert_eq!(threads.concat().len(), 200);
    assert!(is_sequentially_consistent(&threads, &last));
    threads[0].reverse();
    assert!(!is_sequentially_consistent(&threads, &last));
}
