"""Which of Windows' code pages a text is in.

A table has too few words for a statistical test alone: the bytes of 절단, ПИЛА and INSPEÇÃO are
all valid Chinese too. So the shape of the words narrows the choice first, and chardet makes it.
"""

import codecs
import re
from collections.abc import Sequence
from typing import Any

_LATIN = ("cp1252", "cp1250", "cp1254")
#: The other alphabets with capitals: Cyrillic and Greek.
_CASED = ("cp1251", "cp1253")
#: Hebrew, Arabic and Thai.
_UNCASED = ("cp1255", "cp1256", "cp874")
_EAST_ASIAN = ("cp932", "cp949", "gb18030", "big5hkscs")

#: A word with a letter beyond ASCII.
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
#: A text whose only letters beyond ASCII are these: the common Chinese characters of GB 2312.
_COMMON_CHINESE = re.compile(rb"(?:[\x00-\x7f]++|[\xb0-\xd7][\xa1-\xfe])*+")
#: What no Russian or Ukrainian word has: a sign at its start, or a long run without a vowel.
_UNSPEAKABLE = re.compile(r"^[ъыь]|[аеёиоуыэюяіїє][ъыь]|^[^аеёиоуыэюяіїє]{4}|[^аеёиоуыэюяіїє]{5}")
#: Up to this many bytes beyond ASCII are too few for a statistical test.
_FEW_BYTES = 12
#: Only so many bytes are looked at word by word.
_SAMPLE = 10_000
#: A Korean text has at least this share of usual syllables. Other bytes give about a quarter.
_USUAL_SHARE = 0.8

#: The Korean syllables of Sino-Korean words and of loanwords, of which names are made.
_USUAL_SYLLABLES = frozenset(
    "가각간갈감갑강개객거건걸검격견결겸경계고곡곤골공과곽관광괴교구국군굴궁권규균그극근글금급기긴길김"
    "깅나낙난날남납내냉너넌널네넷녀년노녹논농누뉴느는늘능니닉닝다단달담답당대더덕데델도독돌동두드득"
    "들등디딩땜라락란람랑래랙램랩랭량러럭런럼레렉렌려력련렬령례로록론롤료루류률르름리릭린릴림립링마"
    "막만말망매맥머먼메멘면명모목몰몽무묵문물므미믹민밀밍바박반받발밤방배백밴버번벌범법베벤벨벽변별"
    "병보복본볼봉부북분불붙브블비빈빌빔빙빵사삭산살삼삽상새색샌생샤서석선설섬성세섹센셀셋션소속손솔"
    "송쇄쇼수숙순술숫슈스슬습승시식신실심십싱아악안알암압앙애액야약양어언얼업없에엔엘여역연열염엽영"
    "예오옥온올와완왕외요용우운울워원월웨위유육윤율융으은을음응의이익인일임입잉자작잔잠잡장재저적전"
    "절점접정제조족존종좌주죽준줄중즈증지직진질짐집징차착찬참창채책처척천철첨청체초촉총최추축춘출충"
    "취츠측층치칙친칠침칩칭카칼캐캡커컨컬컴컷케코콘콜쿠크클키킹타탁탄탈탑탕태택탭터턴테텍템토톤톱통"
    "퇴투튜트특틀티틱팀팅파판팔패팩팬퍼펀펌페펠편평폐포폭폴폼표푸품풀풍프플피픽핀필핑하학한할함합항"
    "해핵핸행향허험헤혁현혈협형호혼홀홈홍화확환활황회획효후훈휠휴흑흡흥희히"
)
#: The Chinese characters with which workshops name their machines and their work.
_WORKSHOP_CHARACTERS = frozenset(
    "一二三四五六七八九十甲乙丙丁号机器设备台线组床车钻铣磨刨镗锯切割剪裁焊接打抛光喷漆涂镀装配包检验"
    "测试冲压铸锻造热处理清洗烘干烤炉下上料折弯卷板电注塑贴片缝纫印刷烧结搅拌灌染色精粗加工质入库出货"
    "件订单产品作业任务序时间交期权重冷却成型模具激火淬回油孔攻丝校正整封箱混合毛刺面木材部零"
    "子桌椅柜门窗架杆管轴齿轮螺栓母钉盖壳座盘客户名称数量型批次日期备大中小红白黑蓝绿黄钢铁铝铜滚绕插"
)


def code_page(content: bytes) -> str:
    """The likeliest one in which the bytes are valid."""
    # Only the lines with names tell, and many lines of numbers would drown them out.
    named = b"\n".join(line for line in content.split(b"\n") if not line.isascii())
    words = _WORD.findall(named[:_SAMPLE].rpartition(b",")[0] if named[_SAMPLE:] else named)
    foreign = b"".join(words)
    is_short = sum(byte >= 0x80 for byte in foreign) <= _FEW_BYTES
    if _share_of(_WORKSHOP_CHARACTERS, foreign, "gb18030") == 1:
        ranked = ["gb18030"]
    elif all(map(_is_latin, words)):
        ranked = _ranked(named, _LATIN, capitals=_LATIN)
    elif _share_of(_USUAL_SYLLABLES, foreign, "cp949") >= _USUAL_SHARE:
        ranked = ["cp949"]
    elif all(map(_may_be_cyrillic, words)):
        ranked = _ranked(named, _CASED + _UNCASED, capitals=_CASED)
    elif is_short and _COMMON_CHINESE.fullmatch(named):
        ranked = ["gb18030"]
    else:
        ranked = []
    others = _ranked(named, _LATIN + _CASED + _UNCASED + _EAST_ASIAN)
    return next((page for page in ranked + others if decodes(content, page)), "latin-1")


def decodes(content: bytes, encoding: str) -> bool:
    """Whether the bytes are valid in an encoding."""
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _ranked(text: bytes, pages: Sequence[str], capitals: Sequence[str] = ()) -> list[str]:
    """The likeliest first. chardet knows small letters best, so some pages try those too."""
    import chardet

    def candidates(text: bytes, pages: Sequence[str]) -> list[Any]:
        return chardet.detect_all(
            text,
            ignore_threshold=True,
            include_encodings=pages,
            no_match_encoding=pages[0],
            empty_input_encoding=pages[0],
        )

    found = candidates(text, pages)
    for page in capitals:
        if decodes(text, page):
            small = text.decode(page).lower().encode(page, errors="ignore")
            found += candidates(small, [page])
    found.sort(key=lambda candidate: -candidate["confidence"])
    return [codecs.lookup(one["encoding"]).name for one in found if one["encoding"]]


def _share_of(usual: frozenset[str], text: bytes, page: str) -> float:
    """Of the characters beyond ASCII, in one code page."""
    characters = [one for one in text.decode(page, errors="replace") if not one.isascii()]
    return sum(one in usual for one in characters) / max(len(characters), 1)


def _is_latin(word: bytes) -> bool:
    """Such as SÄGE or Cięcie: mostly plain letters, with an accent or two."""
    plain = sum(byte < 0x80 for byte in word)
    texts = [word.decode(page, errors="replace") for page in _LATIN]
    return 2 * plain > len(word) > 2 and any(map(_is_cased_word, texts))


def _may_be_cyrillic(word: bytes) -> bool:
    text = word.decode("cp1251", errors="replace")
    has_plain_letters = any(byte < 0x80 for byte in word)
    return _is_cased_word(text) and not has_plain_letters and not _UNSPEAKABLE.search(text.lower())


def _is_cased_word(text: str) -> bool:
    """In capitals, in small letters, or with one capital."""
    text = text.replace("ß", "")
    return text.isalpha() and (text.isupper() or text.islower() or text.istitle())
