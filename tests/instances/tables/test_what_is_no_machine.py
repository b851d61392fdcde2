"""Counts, waits, rates and units in a table, which could all pass for a machine's times."""

import pytest

import flowshop
from flowshop import InputError
from table_samples import BODY, CLEAN, TIMES, with_column

NUMBERS = [10, 6, 12, 8]
START = {"start": "2027-01-04T07:00"}


@pytest.mark.parametrize(
    "heading",
    [
        *("Batch Size", "Lot size", "lot_size", "Transfer batch", "Stückzahl", "Losgröße"),
        *("Operators", "Number of workers", "Yield (%)", "Scrap %", "Mass (kg)", "Labour ($/h)"),
    ],
)
def test_a_count_is_refused_until_it_has_a_role(read, heading):
    text = with_column(heading, NUMBERS)
    with pytest.raises(InputError, match="do not look like a machine's times") as refusal:
        read(text)
    assert f'--column "{heading}=' in str(refusal.value)
    assert read(text, columns={heading: "ignore"}).instance.times.tolist() == TIMES
    assert read(text, columns={heading: "machine"}).instance.n_machines == 4


@pytest.mark.parametrize(
    "heading", ["Batch oven", "Cut to size", "Size press", "Transfer press", "Press H", "Saw/h"]
)
def test_a_machine_with_such_a_word_in_its_name_stays(read, heading):
    reading = read(with_column(heading, NUMBERS))
    assert reading.instance.machines[-1] == heading and not reading.guesses


def test_a_count_in_a_row_of_units_or_beside_operations(read):
    with pytest.raises(InputError, match="'Paint' holds numbers"):
        read("Job,Cut,Drill,Paint\n,min,min,pcs\n" + BODY)
    reading = read("job,machine,time,Operators\nA,Saw,4,2\nA,Buffer,6,1\n")
    assert reading.instance.machines == ("Saw", "Buffer")
    assert "left out  column 'Operators'" in str(reading)


@pytest.mark.parametrize("name", ["Buffer", "Batch size", "Operators", "Setup time"])
def test_a_row_about_the_machines_is_no_job(read, name):
    text = f"{CLEAN}{name},2,3,1\n"
    with pytest.raises(InputError, match=f"row 6, '{name}', seems to describe the machines"):
        read(text)
    assert read(text, columns={"row 6": "ignore"}).instance.times.tolist() == TIMES
    assert read(text, columns={"row 6": "job"}).instance.n_jobs == 5


@pytest.mark.parametrize("heading", ["Wait time", "Transport", "queue_time"])
def test_a_wait_is_warned_of(read, heading):
    text = with_column(heading, NUMBERS)
    [warning] = read(text).guesses
    assert f'"{heading}=wait"' in warning and f'"{heading}=ignore"' in warning
    assert not read(text, columns={heading: "ignore"}).guesses


def test_a_number_of_factories_is_not_called_a_seed(read):
    assert "factories" in read("3 2 2\n7 3\n2 8\n6 6\n").guesses[0]
    assert not read("3 2 873654221\n7 3\n2 8\n6 6\n").guesses


@pytest.mark.parametrize(
    "headings",
    ["Lathe_hr,Polish_hr,DeliveryTime_days", "lathe_h,polish_h,due_d", "LatheHours,Polish,DueDays"],
)
def test_a_unit_after_a_name(read, headings):
    with pytest.raises(InputError, match=r"is in hours and column .* is in days"):
        read(f"Order,{headings}\nK1,9,5,1\nK2,7,12,2\n")


def test_letters_that_tell_machines_apart_are_no_units(read):
    assert read("Job,oven_a,oven_d,oven_h\n" + BODY).instance.times.tolist() == TIMES


def test_the_units_of_all_tables_agree(read, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,due_days\nA,1\nB,2\nC,1\nD,3\n")
    in_hours = CLEAN.replace("Cut", "Cut (h)")
    with pytest.raises(InputError, match="in hours and column 'due_days' is in days"):
        read(in_hours, job_data="jobs.csv")
    assert "the times are taken as days too" in read(CLEAN, job_data="jobs.csv").guesses[0]
    with pytest.raises(InputError, match="in days, and the plan's numbers are minutes"):
        read(CLEAN, job_data="jobs.csv", unit="min", **START)
    (tmp_path / "setups.csv").write_text("from,to,time_min\nA,B,5\nB,A,5\n")
    with pytest.raises(InputError, match="'time_min' of the setups is in minutes"):
        read("Job,Cut (h)\nA,1\nB,2\n", setups="setups.csv")


def test_a_column_of_units(read):
    text = "job,machine,time,time_unit\nA,Press,35,MINUTES\nA,Kiln,1.5,HOURS\n"
    assert read(text).instance.times.tolist() == [[35, 90]]
    assert read(text, **START).instance.calendar["unit"] == "min"
    in_hours = read(text.replace("MINUTES", "h"), **START).instance
    assert (in_hours.times.tolist(), in_hours.calendar["unit"]) == ([[35, 1.5]], "h")
    wide = read("Job,Cut,Sew,UoM,Due\nA,30,20,s,5\nB,2,1,min,6\n")
    assert wide.instance.times.tolist() == [[30, 20], [120, 60]]
    assert "'Due' is taken as seconds" in wide.guesses[0]
    for unit, cause in [("days", "mixes days"), ("shifts", "cell D3 .* no unit"), ("", "cell D3")]:
        with pytest.raises(InputError, match=cause):
            read(text.replace("HOURS", unit))
    assert read(with_column("Unit", ["pcs"] * 4)).instance.times.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Job,Qty,Fill (pcs/h),Label (pcs/h)\nA,120,30,60\nB,60,20,15\n", {}),
        ("Job,Qty,Fill,Label\n,pcs,pcs/h,pcs/h\nA,120,30,60\nB,60,20,15\n", {}),
        ("Job,Qty,Fill (pcs/h),Label\nA,120,30,60\nB,60,20,15\n", {"Label": "rate"}),
        ("Job,N,fill_units_per_hour,Label (h)\nA,120,30,0.016\nB,60,20,0.07\n", {"N": "quantity"}),
        (
            "product,machine,quantity,rate_units_per_hour\n"
            "A,Fill,120,30\nA,Label,120,60\nB,Fill,60,20\nB,Label,60,15\n",
            {},
        ),
    ],
)
def test_a_time_is_the_quantity_over_the_rate(read, text, options):
    instance = read(text, columns=options, **START).instance
    assert instance.times.round().tolist() == [[4, 2], [3, 4]]
    assert instance.times[:, 0].tolist() == [4, 3] and instance.calendar["unit"] == "h"


def test_rates_that_give_no_time(read):
    with pytest.raises(InputError, match="holds rates, so each job needs its quantity"):
        read("Job,Fill (pcs/h)\nA,30\nB,20\n")
    with pytest.raises(InputError, match=r"cell C2 .* rate of 0"):
        read("Job,Qty,Fill (pcs/h)\nA,100,0\n")
    with pytest.raises(InputError, match=r"cell C2 .*100 pieces at a rate of 30.*--round"):
        read("Job,Qty,Fill (pcs/h)\nA,100,30\n")
    assert read("Job,Qty,Fill (pcs/h)\nA,100,30\n", round=2).instance.times.tolist() == [[3.33]]


def test_the_block_shows_the_machines_and_what_is_left_out(read):
    text = "Week 12\n" + with_column("Customer", "abcd", with_column("Due", [9, "", 8, 7]))
    assert str(read(text + "Total,25,24,26,,\n", buffer="blocking")).splitlines() == [
        "shop: 4 jobs x 3 machines",
        "  machines  Cut, Drill, Paint; blocking",
        "  jobs      names from column 'Job'; due dates from column 'Due'; no due date for B",
        "  layout    rows are jobs",
        "  left out  column 'Customer'; totals in row 7; title row 1",
    ]


def test_python_warns_as_the_command_does(tmp_path):
    (tmp_path / "shop.csv").write_text(with_column("Wait time", NUMBERS))
    with pytest.warns(UserWarning, match="'Wait time' is taken as a machine"):
        flowshop.read(tmp_path / "shop.csv")
