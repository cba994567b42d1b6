"""Products that walk the rays anew, beside those of the stored matrix: time, memory and the same model."""

from harness import Sandbox, check, note, settings

SURVEY = """
[synthetic]
noise = 0.01
survey = { layout = "sides", points = 200 }
bodies = [{ shape = "sphere", centre = [80, 110], radius = 30, dv_percent = 5 }]
[reference]
velocity = 4.0
[grid]
x = { from = 0, to = 200, step = 1 }
y = { from = 0, to = 200, step = 1 }
[invert]
lambda = 300
iterations = 20
tolerance = 0
"""

if __name__ == "__main__":
    runs, models = [], []
    for store in (True, False):
        with Sandbox() as sandbox:
            file = sandbox.write("survey.toml", SURVEY)
            runs.append(sandbox.run("invert", file, *settings({"raytrace.store_matrix": store})))
            models.append((runs[-1].folder / "model.csv").read_bytes())
    check(models[0] == models[1], "both give the same model")
    stored, walked = (run.summary["invert"]["solve_seconds"] for run in runs)
    note(f"{runs[0].summary['matrix']}: 20 iterations take {walked:.2f} s, {walked / stored:.1f} x the stored ones")
    held, kept = (run.peak_bytes / 1e6 for run in runs)
    note(f"Peak memory: {kept:.0f} MB, {kept / held:.2f} of the {held:.0f} MB with the matrix")
