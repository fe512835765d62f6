"""Check how warnings and notes are recorded, merged and worded."""

import pytest

from mne_rest._messages import MessageLog, add_note, format_option, merge_messages, warn
from mne_rest._parallel import run_in_parallel


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slowtest
def test_messages_come_back_from_workers_merged_and_in_the_commands_terms(n_jobs):
    # A worker cannot import this module, so the function must be sent by value.
    def give_messages(name):
        with MessageLog(recording=name):
            warn(format_option("prior", "robust"))
            add_note(f"about {name}")
        return name

    with (
        pytest.warns(RuntimeWarning) as shown,
        MessageLog(for_command=True) as log,
        merge_messages(),
    ):
        assert run_in_parallel(give_messages, [("a",), ("b",)], n_jobs, "") == [
            "a",
            "b",
        ]
    assert [str(each.message) for each in shown] == ["'a', 'b': --prior robust"]
    assert [each.text for each in log.merge_repeats()] == [
        "'a', 'b': --prior robust",
        "'a': about a",
        "'b': about b",
    ]


def test_held_messages_reach_neither_the_user_nor_the_enclosing_log():
    with MessageLog() as outer, MessageLog(hold=True) as inner:
        warn("held")
    assert (outer.messages, [each.text for each in inner.messages]) == ([], ["held"])


def test_options_are_spelt_for_python_outside_the_command():
    assert format_option("recording_ref", "Cz") == 'recording_ref="Cz"'
    assert format_option("overwrite", True) == "overwrite=True"
    with MessageLog(for_command=True), MessageLog():
        assert format_option("recording_ref") == "--recording-ref"
        assert format_option("overwrite", True) == "--overwrite"
