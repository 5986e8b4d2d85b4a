"""Times a linear MPC step on the thesis's 10 x 5 problem, with all ten outputs held or limited."""

import time

from measuring import single_threaded

REPEATS = 5


def main() -> None:
    """Replays the situations of a closed-loop run, so that only the controller is timed."""
    import numpy as np

    import sagmpc
    from sagmpc.harness.loop.assembly import OwnCode, make_controller
    from sagmpc.scenarios.setup import prepare

    class Recording:
        def __init__(self, controller: object) -> None:
            self.controller, self.situations = controller, list[sagmpc.Situation]()

        def step(self, situation: sagmpc.Situation) -> sagmpc.Decision:
            self.situations.append(situation)
            return self.controller.step(situation)

    for noise in (False, True):
        changes = {"noise": noise, "controllers": {"mpc": {"type": "linear_mpc"}}}
        setup = prepare("thesis-mpc", changes)
        recording = Recording(make_controller(setup, "mpc", OwnCode()))
        sagmpc.run("thesis-mpc", changes, controllers={"mpc": recording})

        times_ms = np.zeros((REPEATS, len(recording.situations)))
        for row in times_ms:
            controller = make_controller(setup, "mpc", OwnCode())
            for sample, situation in enumerate(recording.situations):
                started = time.process_time()
                if (status := controller.step(situation).status) != "ok":
                    raise SystemExit(f"the solve at sample {sample} ended as {status}")
                row[sample] = 1000 * (time.process_time() - started)
        steps_ms, settings = np.median(times_ms, axis=0), setup.scenario.controllers["mpc"]
        print(
            f"thesis-mpc {'with' if noise else 'without'} noise, {len(settings.manipulate)} moves "
            f"in {len(settings.blocks)} blocks over {settings.horizon:g} min: "
            f"median {np.median(steps_ms):.2f} ms of CPU a step, "
            f"95th percentile {np.percentile(steps_ms, 95):.2f}, worst {steps_ms.max():.2f}"
        )


if __name__ == "__main__":
    single_threaded()
    main()
