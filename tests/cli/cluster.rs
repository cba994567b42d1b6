//! Several ranks on this machine. These tests need `--features mpi` and Open MPI's mpirun.

use std::process::Output;

use rand::{Rng, SeedableRng};

use crate::crosshole::wells;
use crate::support::{Results, Sandbox, mirror, printed, relative_difference};

const BINARY: &str = env!("CARGO_BIN_EXE_lithoray");

/// Runs `mpirun` over shared memory and loopback. A job that hangs is ended, and fails.
fn mpirun(sandbox: &Sandbox, line: &str) -> Output {
    let options = "--oversubscribe --bind-to none --timeout 120 --mca pml ob1 --mca btl self,vader \
                   --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";
    let mut command = sandbox.launch("mpirun", &format!("{options} {line}"));
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.output().unwrap()
}

/// The wells with noise, and with only every `stride`-th of the receivers.
fn noisy_wells(sensors: usize, stride: usize) -> Sandbox {
    let (sandbox, mut random) = (wells(sensors), rand_chacha::ChaCha8Rng::seed_from_u64(1));
    let table = sandbox.read("picks.csv");
    let (header, rows) = table.split_once('\n').unwrap();
    let rows = rows.lines().step_by(stride).map(|row| {
        let (ends, time) = row.rsplit_once(',').unwrap();
        format!("{ends},{}\n", time.parse::<f64>().unwrap() + random.random_range(-0.017..0.017))
    });
    sandbox.write("picks.csv", format!("{header}\n{}", rows.collect::<String>()));
    sandbox
}

fn on_ranks(sandbox: &Sandbox, ranks: usize, line: &str) -> Results {
    let output = mpirun(sandbox, &format!("-n {ranks} '{BINARY}' {line} --threads 1 --out ranks"));
    assert!(output.status.success(), "{ranks} ranks, {line}\n{}", printed(&output));
    sandbox.results("ranks")
}

fn assert_ranks_agree(sandbox: &Sandbox, counts: &[usize], line: &str, columns: &[(&str, f64)]) {
    let alone = sandbox.run(&format!("{line} --cache alone"), "alone");
    for &ranks in counts {
        let shared = on_ranks(sandbox, ranks, line);
        for key in ["matrix.rows", "matrix.columns", "matrix.nonzeros"] {
            assert_eq!(shared.at(key), alone.at(key));
        }
        for (column, tolerance) in columns {
            let difference = relative_difference(&shared.model(column), &alone.model(column));
            assert!(difference < *tolerance, "{ranks} ranks, {line}: {column} is {difference} off");
        }
    }
}

#[test]
fn one_two_and_three_ranks_give_one_model() {
    let sandbox = wells(50);
    let sirt = "--solver sirt --lambda 0 --set invert.iterations=40";
    for solver in
        ["--set invert.tolerance=1e-11", "--solver cgls --set invert.tolerance=1e-11", sirt]
    {
        let columns = [("ds", 1e-6), ("hits", 1e-12), ("ray_length", 1e-12)];
        assert_ranks_agree(&sandbox, &[1, 2, 3], &format!("invert wells.toml {solver}"), &columns);
    }
}

#[test]
fn folds_lambdas_and_kernels_agree_whether_dealt_out_or_summed() {
    let run = "run wells.toml --lambda auto --set invert.tolerance=1e-11 --set errors.method=jackknife \
               --set 'resolution={methods=[\"stochastic\",\"spike\"],points=[[5,6],[2,2]]}'";
    for memory in ["", "--memory 400K"] {
        // Probes are solved only to 3e-3.
        let columns = [("ds", 1e-6), ("resolution", 1e-2), ("std_error", 1e-4)];
        assert_ranks_agree(&noisy_wells(50, 1), &[3], &format!("{run} {memory}"), &columns);
    }
}

#[test]
fn every_sum_over_the_picks_takes_those_of_all_ranks() {
    let sandbox = noisy_wells(30, 1);
    let quiet = "--set report.figures=false --set report.page=false";
    // With so little memory, no rank takes a copy of the others' rows.
    let common = format!("wells.toml --memory 100K --set invert.tolerance=1e-11 {quiet}");
    let model = [("ds", 1e-6)];
    for settings in [
        "--solver lanczos --set data.hold_out=0.2 --lambda cross-validation",
        "--solver svd --set invert.rank=20",
        "--set invert.robust=huber --lambda discrepancy --set data.sigma=0.01",
        "--solver sirt --set invert.robust=cauchy-steiner --set invert.iterations=20",
        "--solver art --set invert.iterations=5",
        "--set invert.correlation=0.3",
    ] {
        assert_ranks_agree(&sandbox, &[3], &format!("invert {common} {settings}"), &model);
    }
    let tests = "--set 'resolution={methods=[\"stochastic\",\"checkerboard\"],noise=true}'";
    let columns = [("resolution", 1e-2), ("checkerboard_score", 1e-5), ("std_error", 1e-2)];
    for errors in [
        "samples=8",
        "method=\"bootstrap\",samples=8,by=\"station\"",
        "method=\"bootstrap\",samples=8",
    ] {
        let line = format!("run {common} {tests} --set 'errors={{{errors}}}'");
        assert_ranks_agree(&sandbox, &[3], &line, &columns);
    }
    let line =
        format!("sweep {common} --set sweep.count=3 --set sweep.validation=cross-validation");
    let runs =
        [on_ranks(&sandbox, 3, &line), sandbox.run(&format!("{line} --cache alone"), "alone")];
    for key in ["sweep.1.lambda", "sweep.1.chi2", "sweep.1.validation_error"] {
        assert!((runs[0].number(key) / runs[1].number(key) - 1.0).abs() < 1e-6, "{key}");
    }
}

#[test]
fn the_leader_alone_reads_the_picks_and_shows_them_all() {
    let sandbox = noisy_wells(30, 1);
    let line =
        format!("'{BINARY}' invert wells.toml --set invert.robust=huber --set data.hold_out=0.2");
    let job = format!("-n 1 {line} --out ranks : -n 1 {line} --cache second");
    let alone =
        sandbox.run(&format!("{} --cache alone", line.rsplit_once('\'').unwrap().1), "alone");
    for status in ["built", "cached"] {
        let output = mpirun(&sandbox, &job);
        assert!(output.status.success(), "{}", printed(&output));
        let shared = sandbox.results("ranks");
        assert_eq!(shared.at("stages.invert.status"), status);
        let [ours, theirs] = [&shared, &alone].map(|run| run.table("residuals.csv"));
        assert!(
            ours.text("role") == theirs.text("role") && ours.text("line") == theirs.text("line")
        );
        for column in ["predicted", "weight"] {
            assert!(relative_difference(&ours.numbers(column), &theirs.numbers(column)) < 1e-4);
        }
    }
    let kept = sandbox.ok("cache list --cache second");
    assert!(kept.contains("solution") && !kept.contains("observations"), "{kept}");
}

#[test]
fn ranks_retrace_their_own_rays() {
    let line = "run wells.toml --set invert.passes=2 --set invert.tolerance=1e-11";
    // Bending magnifies what rounding has changed in the model.
    assert_ranks_agree(&noisy_wells(24, 4), &[2], line, &[("ds", 1e-4), ("resolution", 1e-3)]);
}

#[test]
fn rays_have_the_same_bits_on_any_number_of_ranks_and_iterations_exchange_no_data() {
    // The fields start from the sources, of which each rank has its own.
    let sandbox = wells(50);
    let line = "invert wells.toml --set 'reference={velocity=2.0,gradient=0.05}' --set raytrace.method=eikonal --set invert.tolerance=0";
    let alone = sandbox.run(&format!("{line} --set invert.iterations=1 --cache alone"), "alone");
    let bytes = [10, 20].map(|iterations| {
        let shared = on_ranks(&sandbox, 3, &format!("{line} --set invert.iterations={iterations}"));
        assert!(
            shared.table("residuals.csv").text("reference")
                == alone.table("residuals.csv").text("reference")
        );
        shared.number("invert.exchanged_bytes")
    });
    // A model vector, and the norm of the data vector.
    assert_eq!(bytes[1] - bytes[0], 10.0 * 8.0 * (alone.number("matrix.columns") + 1.0));
}

#[test]
fn every_preset_runs_on_ranks() {
    let quick = "--set invert.passes=2 --set report.figures=false --set report.page=false";
    let agree = |sandbox: &Sandbox, files: &str, command: &str| {
        sandbox.ok(&format!("init --preset auto {files}"));
        let line = format!("{command} experiment.toml {quick}");
        let runs =
            [on_ranks(sandbox, 2, &line), sandbox.run(&format!("{line} --cache alone"), "alone")];
        let [shared, alone] = runs.map(|run| run.model("ds"));
        // A cell in the air has no value.
        assert!(shared.iter().map(|ds| ds.is_nan()).eq(alone.iter().map(|ds| ds.is_nan())));
        let [shared, alone] =
            [shared, alone].map(|ds| Vec::from_iter(ds.into_iter().filter(|ds| !ds.is_nan())));
        // Ranks only sum in another order, so the models differ by what solves to the presets'
        // tolerance of 1e-4 leave undone. Each of the two passes may add ten times that.
        let difference = relative_difference(&shared, &alone);
        assert!(difference < 2e-3, "{files}: {difference}");
    };
    agree(&noisy_wells(24, 1), "picks.csv", "run");
    agree(&crate::differential::survey(0.15).sandbox, "picks.csv stations.csv", "run --memory 1M");
    agree(&crate::differential::survey(0.15).sandbox, "picks.csv stations.csv dt.cc", "errors");
    let Some(mirror) = mirror() else { return };
    for file in ["koenigsee/koenigsee.sgt", "tasmania/residuals.csv", "alps/dataset_eastalps.dat"] {
        agree(&Sandbox::new(), &format!("'{}'", mirror.join(file).display()), "invert");
    }
}

#[test]
fn a_rank_that_fails_ends_the_job_and_leaves_the_cache_sound() {
    let sandbox = wells(50);
    let line = format!("'{BINARY}' invert wells.toml --threads 1");
    // The second rank cannot write its cache; later it is killed in the middle of the solve.
    let output = mpirun(&sandbox, &format!("-n 1 {line} : -n 1 {line} --cache picks.csv/cache"));
    assert_eq!(output.status.code(), Some(1), "{}", printed(&output));
    assert!(printed(&output).contains("rank 1: error: "), "{}", printed(&output));

    let endless = format!(
        "{line} --solver sirt --lambda 0 --set invert.tolerance=0 --set invert.iterations=1000000"
    );
    let output = mpirun(
        &sandbox,
        &format!("-n 1 {endless} : -n 1 timeout --foreground -s KILL 3 {endless}"),
    );
    assert_eq!(output.status.code(), Some(137), "{}", printed(&output));

    let listing = sandbox.ok("cache list");
    for file in listing.split_whitespace().filter(|word| word.ends_with(".bin")) {
        sandbox.ok(&format!("inspect {file}"));
    }
    assert_ranks_agree(
        &sandbox,
        &[2],
        "invert wells.toml --set invert.tolerance=1e-11",
        &[("ds", 1e-6)],
    );
}

#[test]
fn a_task_that_mpi_leaves_in_a_world_of_one_refuses_to_do_all_the_work() {
    let sandbox = wells(8);
    // The launcher's own count is hidden, as that of srun says four.
    let task = format!("env -u OMPI_COMM_WORLD_SIZE PMI_SIZE=4 '{BINARY}' import wells.toml");
    let output = mpirun(&sandbox, &format!("-n 1 {task}"));
    assert!(!output.status.success() && printed(&output).contains("several copies"));
    let task = format!("env SLURM_STEP_NUM_TASKS=4 '{BINARY}' import wells.toml");
    assert!(mpirun(&sandbox, &format!("-n 1 {task}")).status.success());
}
