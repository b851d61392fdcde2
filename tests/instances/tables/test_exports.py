"""Tables as planning systems export them: steps, lists in cells, further columns, records."""

import json

import pytest

import flowshop
from flowshop import InputError
from table_samples import BODY, CLEAN, LONG, TIMES, lines

#: Job, step, machine and time. The saws are alternatives.
CHOICES = [
    ("A", 1, "Saw 1", 4),
    ("A", 1, "Saw 2", 6),
    ("A", 2, "Drill", 5),
    ("B", 1, "Saw 1", 7),
    ("B", 1, "Saw 2", 3),
    ("B", 2, "Drill", 2),
]
SAWS = [[{"Saw 1": 4, "Saw 2": 6}, {"Drill": 5}], [{"Saw 1": 7, "Saw 2": 3}, {"Drill": 2}]]
COLOURS = "Job,Colour,Turn,Mill\nA,red,4,9\nB,blue,8,2\nC,red,3,3\n"


@pytest.mark.parametrize("heading", ["operation_sequence", "Op Seq No", "StepIndex", "Vorgang"])
def test_steps_tell_alternatives_and_the_route(read, heading):
    rows = sorted(CHOICES, key=lambda row: (row[0], -row[1]))
    assert read(f"job,{heading},machine,time\n" + lines(rows)).instance.times.tolist() == SAWS
    backwards = sorted(((*row, row[1][1]) for row in LONG), key=lambda row: (row[0], -int(row[3])))
    instance = read(f"job,machine,time,{heading}\n" + lines(backwards)).instance
    assert instance.times.tolist() == TIMES


def test_steps_with_both_names_and_numbers(read):
    heading = "job,operation_sequence,machine,time,operation\n"
    named = [(*row, ["Cut", "Bore"][row[1] - 1]) for row in CHOICES]
    instance = read(heading + lines(sorted(named, key=lambda row: (row[0], -row[1])))).instance
    assert (instance.machines, instance.times.tolist()) == (("Cut", "Bore"), SAWS)
    each_its_own = [(*row, f"op{place}") for place, row in enumerate(CHOICES)]
    assert read(heading + lines(each_its_own)).instance.times.tolist() == SAWS


def test_steps_under_an_unknown_heading_are_warned_of(read):
    assert '"Folge=step"' in read("job,Folge,machine,time\n" + lines(CHOICES)).guesses[0]


def test_a_skip_may_shift_the_steps(read):
    rows = [*CHOICES[:3], ("A", 3, "Pack", 1), *CHOICES[3:5], ("B", 2, "Pack", 2)]
    instance = read("job,step,machine,time\n" + lines(rows), missing="skip").instance
    assert instance.machines == ("Saw 1/Saw 2", "Drill", "Pack")
    assert instance.times[1].tolist() == [SAWS[1][0], None, {"Pack": 2}]


def test_a_machine_may_do_operations_of_two_names(read):
    rows = [(job, f"{job}{step}", machine, time) for job, step, machine, time in CHOICES]
    assert read("job,operation,machine,time\n" + lines(rows)).instance.times.tolist() == SAWS


def test_machines_that_are_numbered_within_each_stage_are_not_merged(read):
    rows = [("A", stage, machine, 3) for stage in (1, 2) for machine in ("M1", "M2")]
    with pytest.raises(InputError, match="give them different names"):
        read("job,stage,machine,time\n" + lines(rows))


def test_a_machine_in_two_spellings_is_warned_of(read):
    text = "job,machine,time\nA,Saw,4\nA,Drill,2\nB,SAW.,3\nB,Drill,1\n"
    assert "'Saw' and 'SAW.' are taken as two machines" in read(text, missing="skip").guesses[0]


def test_times_under_an_unusual_heading(read):
    worded = read("product,workcenter,run_hours_per_unit\n" + lines(LONG))
    assert worded.instance.times.tolist() == TIMES and not worded.guesses
    unknown = read("product,workcenter,Vorgabe\n" + lines(LONG))
    assert unknown.instance.times.tolist() == TIMES and '"Vorgabe=time"' in unknown.guesses[0]
    two = "product,workcenter,x,y\n" + lines((*row, 7) for row in LONG)
    with pytest.raises(InputError, match=r"Is it column 'x', column 'y'.*NAME=time"):
        read(two)
    assert read(two, columns={"x": "time"}).instance.times.tolist() == TIMES


@pytest.mark.parametrize(("mark", "inner"), [(",", ";"), (",", "|"), ("\t", ";")])
def test_lists_inside_cells_do_not_part_them(read, mark, inner):
    rows = [(job, machine, inner.join("abcde"), time) for job, machine, time in LONG]
    reading = read(("job,machine,eligible,time\n" + lines(rows)).replace(",", mark))
    assert reading.instance.times.tolist() == TIMES
    assert "left out  column 'eligible'" in str(reading)


def test_decimal_commas_under_a_title_with_a_comma(read):
    assert read("Plan, May\nA;1,5\nB;2,5\n").instance.times.tolist() == [[1.5], [2.5]]


@pytest.mark.parametrize("above", [",25,24,26\n", "Total,25,24,26\n", "Open orders,,,\n,,24,26\n"])
def test_totals_above_the_heading(read, above):
    assert read(above + CLEAN).instance == read(CLEAN).instance


def test_the_advice_on_other_numbers_above_the_heading_works(read):
    text = ",40,40,35\n" + CLEAN
    with pytest.raises(InputError, match='--column "row 1=ignore"'):
        read(text)
    assert read(text, columns={"row 1": "ignore"}).instance == read(CLEAN).instance


def test_machine_counts_as_decimals(read):
    assert read("Job,Cut,Drill,Paint\nMachines,1.0,3.0,2.0\n" + BODY).instance.parallel == (1, 3, 2)
    assert read("Job,Cut,Drill,Paint\nMachines,1.0,1.0,1.0\n" + BODY).instance.order == "same"
    with pytest.raises(InputError, match=r"cell C2 .*'1\.5' is not a number of machines"):
        read("Job,Cut,Drill,Paint\nMachines,1,1.5,2\n" + BODY)


@pytest.mark.parametrize(
    "setups",
    [
        "from,to,kind,changeover_time_min,scrap_cost,MILL\nred,blue,BIG,,40,9\nblue,red,X,,10,4\n",
        "machine,from,to,time,cost\nmill,red,blue,9,40\nmill,blue,red,4,10\n",
        "MILL,red,blue\nred,0,9\nblue,4,0\n",
    ],
)
def test_setups_by_colour_on_a_machine_in_other_letters(read, tmp_path, setups):
    (tmp_path / "setups.csv").write_text(setups)
    reading = read(COLOURS, setups="setups.csv", parallel={"TURN": 2}, available={"mill": 3})
    instance = reading.instance
    assert instance.setups[:, :2, :2].tolist() == [[[0, 0], [0, 0]], [[0, 9], [4, 0]]]
    assert (instance.parallel, instance.available) == ((2, 1), {"Mill": 3})
    assert "families from column 'Colour'" in str(reading)


def test_further_columns_of_setups(read, tmp_path):
    def with_setups(headings):
        rows = "red,blue,BIG,9,40\nblue,red,SMALL,4,10\n"
        (tmp_path / "setups.csv").write_text(f"from_family,to_family,{headings}\n{rows}")
        return read(COLOURS, setups="setups.csv")

    reading = with_setups("category,changeover_time_min,scrap_cost")
    assert reading.instance.setups[:, 0, 1].tolist() == [9, 9]
    assert all(
        f"column '{name}' (of the setups)" in str(reading) for name in ("category", "scrap_cost")
    )
    with pytest.raises(InputError, match="unknown machine 'Mil'"):
        with_setups("category,Turn,Mil")
    with pytest.raises(InputError, match="which column has the setup times, of 'x', 'y'"):
        with_setups("category,x,y")


@pytest.mark.parametrize(
    "records",
    [
        [{"job": job, "Cut": a, "Drill": b, "Paint": c} for job, (a, b, c) in zip("ABCD", TIMES)],
        [{"job": job, "times": times} for job, times in zip("ABCD", TIMES)],
        [{"job": job, "times": dict(zip("xyz", times))} for job, times in zip("ABCD", TIMES)],
        [dict(zip(("job", "machine", "time"), row)) for row in LONG],
    ],
)
def test_a_json_list_of_records_is_a_table(read, records):
    instance = read(json.dumps(records), "shop.json").instance
    assert (instance.jobs, instance.times.tolist()) == (tuple("ABCD"), TIMES)


@pytest.mark.parametrize(
    "text",
    ['[{"instance": [[4, 9], [8, 2]], "makespan": 19}]', "2\n3\n31 18 4 20 7\n12 40 9 25 7\n"],
)
def test_an_unknown_layout_is_called_so(read, text):
    with pytest.raises(InputError, match=r"layout is not known.*works") as refusal:
        read(text)
    assert "2 jobs" not in str(refusal.value)


def test_the_layouts_that_the_messages_show_do_work(read):
    shown = ["Job,Cut,Drill\nA,5,9\nB,7,3", '{"times": [[5, 9], [7, 3]]}']
    assert [flowshop.solve(read(text).instance).value for text in shown] == [17, 17]
