"""Runs in each notebook's kernel after its last cell, as a reader does after Run All."""


def move_every_control(expected_explorers):
    import gc
    import re

    from coexist_explorers.frames import compute_frame
    from coexist_explorers.live import LiveExplorer
    from coexist_explorers.program import NotPortable, Program

    explorers = [thing for thing in gc.get_objects() if type(thing) is LiveExplorer]
    assert len(explorers) >= expected_explorers, f"Found only {len(explorers)} explorers."
    for explorer in explorers:
        for name, widget in explorer.inputs.items():
            start, frames = widget.index, []
            for index in (0, len(widget.options) - 1, start):
                widget.index = index
                frames.append(explorer.wait())
                assert "failure" not in frames[-1], frames[-1]["failure"]
                assert frames[-1]["panels"] or frames[-1]["explanation"]
                # An array's shape, or the name of an argument, has no place in an explanation.
                explanation = frames[-1].get("explanation", "")
                assert not re.search(r"shape \(|[a-z]_[a-z]|`", explanation), explanation
                assert not explorer.canvas.busy
            assert not frames[0] == frames[1] == frames[2], f"Moving {name} changes nothing."

        # The program that a web page gets must be this very view. test_live_pages.py relies on it.
        try:
            program = Program(explorer._view)
        except NotPortable:
            continue
        first = next(iter(explorer.inputs.values()))
        first.index = 1 if first.index != 1 else 2
        exec(program.source, alone := {"__name__": "view"})
        assert compute_frame(alone[program.name], explorer._values()) == explorer.wait()
