"""One small shop, in the ways that people save it."""

import io

import openpyxl

TIMES = [[5, 9, 8], [7, 3, 10], [9, 4, 6], [4, 8, 2]]
BODY = "A,5,9,8\nB,7,3,10\nC,9,4,6\nD,4,8,2\n"
CLEAN = "Job,Cut,Drill,Paint\n" + BODY
BARE = "5,9,8\n7,3,10\n9,4,6\n4,8,2\n"
TURNED = "Cut,5,7,9,4\nDrill,9,3,4,8\nPaint,8,10,6,2\n"
LONG = [
    (job, name, time)
    for job, row in zip("ABCD", TIMES)
    for name, time in zip(("M1", "M2", "M3"), row)
]


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def numbered(first, heading=""):
    return heading + lines([first + i, *row] for i, row in enumerate(TIMES))


def with_column(heading, cells, text=CLEAN):
    return lines(zip(text.split(), [heading, *cells]))


SAME_SHOP = {
    "clean": CLEAN,
    "bare": BARE,
    "no heading": BODY,
    "batches": CLEAN.replace("Job", "Batch"),
    "no names": "Machine_1,Machine_2,Machine_3\n" + BARE,
    "no corner": "Cut,Drill,Paint\n" + BODY,
    "numbered machines": "Job,1,2,3\n" + BODY,
    "empty corner": ",1,2,3\n" + BODY,
    "pandas defaults": numbered(0, ",0,1,2\n"),
    "pandas columns": "0,1,2\n" + BARE,
    "pandas index": lines(zip(["", 0, 1, 2, 3], CLEAN.split())),
    "job numbers": numbered(1, "Zadanie,M1,M2,M3\n"),
    "job numbers, named machines": numbered(101, "Lfd,Cut,Drill,Paint\n"),
    "job numbers, no heading": numbered(1),
    "hash heading": numbered(1, "#,Cut,Drill,Paint\n"),
    "hash names": CLEAN.replace("\nA", "\n#1").replace("\nB", "\n#2"),
    "turned": "Machine,A,B,C,D\n" + TURNED,
    "turned by job names": ",J1,J2,J3,J4\n" + TURNED,
    "turned and numbered": "Machine,1,2,3,4\n" + TURNED,
    "machine rows": "# times\n\nM1: 5 7 9 4\nM2: 9 3 4 8\nM3: 8 10 6 2\n",
    "spaced": "Plan for week 12 of the year\n" + CLEAN.replace(",", "   "),
    "spaced names": "Job 1 5 9 8\nJob 2 7 3 10\nJob 3 9 4 6\nJob 4 4 8 2\n",
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "decimal zeros": CLEAN.replace(",", ";").replace("5", "5,0"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "titles": "Production plan,,,\nWeek,12,,\n,,,\n" + CLEAN + "\nAll times in minutes\n",
    "comments": '# made by "us, today\n' + CLEAN.replace("\nC", "\n\n# E,1,1,1\nC"),
    "total column": with_column("Total time", [22, 20, 19, 14]),
    "unnamed total column": lines([*row, sum(row)] for row in TIMES),
    "total row": CLEAN + "Total,25,24,26\n",
    "unnamed total row": BARE + "25,24,26\n",
    "both totals": with_column("Summe", [22, 20, 19, 14]) + "Summe,25,24,26,75\n",
    "notes": with_column("Customer", ["Acme", "Bolt", "Acme", "Crux"]),
    "durations": "Job,Cut,Drill,Paint\n"
    + lines([j, *(f"0:{t:02}" for t in row)] for j, row in zip("ABCD", TIMES)),
    "long": "job_id,stage_id,processing_time\n" + lines(LONG),
    "long by machine": "Order,Machine,Duration (min)\n"
    + lines(sorted(LONG, key=lambda row: row[1])),
    "long with steps": "job,machine,time,step\n"
    + lines((*row, row[1][1]) for row in sorted(LONG, key=lambda row: (row[0], -row[2]))),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
}
