"""What the usual headings mean."""

import re
import unicodedata

#: The roles of the columns that say something of a job, other than its times.
FACTS = ("weight", "release", "due", "family", "quantity")
#: What a user can call a column. A "machine" is one machine's times; a "stage" names machines.
ROLES = (
    "job", "machine", "weight", "release", "due", "family", "level", "ignore",
    "stage", "time", "step", "from", "to", "quantity",
)  # fmt: skip

_SPELLINGS = {
    "job": "job jobs task tasks order orders workorder wo part parts item lot "
    "name product sku article auftrag aufgabe tache travail commande "
    "trabajo tarea pedido tarefa lavoro zadanie 工件 作业 任务 订单 产品",
    "index": "id no nr num number index idx unnamed pos position seq sequence row 序号 编号",
    "weight": "weight weights wt wgt priority prio importance penalty "
    "tardinesspenalty gewicht gewichtung prioritat poids priorite peso "
    "prioridad waga wj 权重 优先级",
    "release": "release released arrival ready available availability earliest "
    "earlieststart notbefore freigabe ankunft disponibilite llegada "
    "liberacion rj 释放时间 到达时间",
    "due": "due dueby deadline deadlines dd deliverydate deliverytime promised "
    "promise needby requiredby shipdate termin liefertermin fallig "
    "falligkeit frist echeance limite datelimite delai fechalimite "
    "entrega fechaentrega fechadeentrega vencimiento prazo scadenza dj "
    "交货期 交期 截止时间",
    "family": "family families productfamily group productgroup setupgroup "
    "setupfamily familie famille familia 产品族 族",
    "level": "level levels lvl pass layer visit round loop reentry ebene "
    "durchlauf niveau nivel 层 级",
    "total": "total totals sum subtotal grandtotal average avg mean max min "
    "summe gesamt somme suma razem totale σ 合计 总计 总和 总时间",
    "stage": "machine machines mach mc station workstation workcenter workcentre "
    "resource maschine maquina maszyna macchina 机器 设备",
    "step": "stage step operation op operations process opseq schritt etape etapa 工序",
    "time": "time times duration processing proc pt p pij ptime runtime cycletime minutes "
    "mins hours seconds dauer zeit bearbeitungszeit duree temps tiempo "
    "duracion czas 时间 加工时间 工时",
    "from": "from fromjob fromfamily previous before predecessor von de",
    "to": "to tojob tofamily next after successor nach",
    "note": "note notes comment comments remark remarks description customer client status 备注",
    "doubt": "quantity qty amount units pieces pcs count size batch price cost value "
    "revenue profit margin demand setup changeover start end finishtime "
    "completion lateness tardiness slack date lead menge anzahl preis "
    "cantidad 数量",
}
_ROLE = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
#: Words that leave a heading's meaning as it is: `job_id`, `due date`, `processing time`.
_FILLERS = {"id", "no", "nr", "num", "number", "name", "code", "date", "dates", "time", "times"}
_FILLERS |= {"job", "order", "of", "at", "j", "i"}
#: A heading with one of these words is no machine's, unless the user says so.
_NO_MACHINE = {"quantity", "qty", "price", "cost", "setup", "date", "break", "breaks", "pause"}
_NO_MACHINE |= {"lunch", "shift", "downtime", "maintenance", "window", "unavailable"}
_PIECES = {"quantity", "qty", "pieces", "pcs", "units", "amount", "count", "demand", "size"}
_PIECES |= {"menge", "anzahl", "cantidad", "数量"}
_MACHINE_COUNT = re.compile(
    r"(n|nb|nr|no|num|number|parallel|identical)?(of)?"
    r"(machines|stations|servers|maschinen|maquinas|机器数量?|设备数量?)((per|at|in)(each)?stage|count)?"
    r"|machinecount|parallel|capacity|anzahlmaschinen"
)
_LETTERS = {"w": "weight", "r": "release", "d": "due"}
_UNITS = {
    "seconds": "s sec secs second seconds", "minutes": "min mins minute minutes",
    "hours": "h hr hrs hour hours std", "days": "d day days",
}  # fmt: skip
_MACHINE = re.compile(
    r"(p|t|time|proc|processing)?(time)?(on)?"
    r"(m|mc|mach|machine|maschine|maquina|stage|station|op|operation|step|机器|设备|工序|(?<=[ptec]))\d+(time)?"
)
_JOB = re.compile(r"(j|job|task|order|wo|auftrag|工件|作业)(\d+|(?<=job)[a-z])")


def role_of(heading: str) -> str | None:
    """What a heading says of its column, if anything: a key of the spellings above."""
    words = _words(heading)
    if heading.strip() == "#" or words[:1] == ["unnamed"]:
        return "index"
    units = {spelling for spellings in _UNITS.values() for spelling in spellings.split()}
    words = words[:1] + [word for word in words[1:] if word not in {*units, "in"}]
    telling = [word for word in words if word not in _FILLERS]
    for candidate in (words, telling, [] if telling else words[:1]):
        if role := _ROLE.get("".join(candidate)):
            return role
    # In a longer heading, a telling word is enough to keep the column from being a machine.
    found = [_ROLE.get(word) for word in words if len(word) > 2]
    for role in ("total", "due", "weight", "release"):
        if role in found:
            numbered = any(word.isdigit() for word in words)
            return role if role in ("total", "due") and not numbered else "doubt"
    is_moment = len(words) > 1 and words[-1] in ("start", "begin", "from", "until")
    return "doubt" if is_moment or _NO_MACHINE & set(words) else None


def role_of_letter(heading: str) -> str | None:
    """`w`, `r` or `d`, which mean something only beside numbered machines."""
    return _LETTERS.get("".join(_words(heading)).removesuffix("i"))


def unit_of(heading: str) -> str | None:
    """The unit in a heading such as `Drill (min)` or `due_hours`."""
    match = re.search(
        r"[(\[]\s*(?:in )?(\w+)\.?\s*[)\]]|[_ ](min|minutes|hours|days)$", heading.lower()
    )
    return unit_called(match[1] or match[2]) if match else None


def unit_called(text: str) -> str | None:
    """The unit that a text such as `min` or `[h]` names."""
    word = text.lower().strip("()[]. ").removeprefix("in ")
    return next((unit for unit, words in _UNITS.items() if word in words.split()), None)


def names_a_machine(heading: str) -> bool:
    """Such as `M1`, `Machine_2` or `p_machine3`."""
    return bool(_MACHINE.fullmatch("".join(_words(heading))))


def counts_machines(text: str) -> bool:
    """Such as `Machines`, `Number of machines` or `machines_per_stage`."""
    return bool(_MACHINE_COUNT.fullmatch("".join(_words(text))))


def counts_pieces(heading: str) -> bool:
    """Such as `Qty` or `Batch size`. Only the user can say whether the times are for one piece."""
    return bool(_PIECES & set(_words(heading)))


def names_a_job(heading: str) -> bool:
    """Such as `J1` or `Job 2`."""
    return bool(_JOB.fullmatch("".join(_words(heading))))


def _words(heading: str) -> list[str]:
    heading = re.sub(r"[(\[][^)\]]*[)\]]", " ", heading[:200])
    heading = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
    bare = "".join(character for character in heading if not unicodedata.combining(character))
    return re.findall(r"[^\W\d_]+|\d+", bare.lower())
