"""The advice as lines of text, and how named lines are laid out."""

from infochain.study.result import verdicts
from infochain.study.result.advice import Advice
from infochain.study.result.parts import Best
from infochain.study.result.phrases import decision_text, shares

type Section = tuple[str, list[str]]
type Block = dict[str, list[str | None]]
_MAX_ANSWERS = 12


def advice_lines(advice: Advice) -> list[str]:
    """The lines with which the result will begin."""
    return laid_out(sections_of(advice_block(advice)))


def advice_block(result: Advice) -> Block:
    price = sentences(verdicts.price_advice(result), verdicts.break_even(result))
    without = f"without asking  ->  {decision_text(result.decision, result.scenarios)}"
    if not verdicts.asks(result):
        return {"Ask": [result.ask.words, verdicts.failed_attempt(result), without], "Price": price}
    question: list[str | None] = [result.ask.words, *replies(result, result.ask)]
    worth = [verdicts.worth(result), *sentences(verdicts.certainty(result), verdicts.population(result))]
    if verdicts.should_ask(result):
        return {"Ask": question, "Worth": worth, "Price": price}
    return {
        "Verdict": price,
        "Decide": [decision_text(result.decision, result.scenarios)],
        "If free": question,
        "Worth": worth,
    }


def replies(result: Advice, question: Best) -> list[str]:
    answers = question.answers if question.cells > 1 else ()
    chances = shares([reply.probability for reply in answers]) if answers else []
    numbered = "\n1. " in question.words  # The question has just listed its answers.
    names = [f"answer {k + 1}" if numbered and k < question.cells else each.words for k, each in enumerate(answers)]
    rows = [
        (f"{name} ({chance})", decision_text(reply.decision, result.scenarios, result.decision))
        for name, reply, chance in zip(names, answers[:_MAX_ANSWERS], chances)
    ]
    rows.append(("without asking", decision_text(result.decision, result.scenarios)))
    width = max(len(answer) for answer, _ in rows)
    if width <= 40:
        lines = [f"{answer:{width}}  ->  {decision}" for answer, decision in rows]
    else:
        lines = [line for answer, decision in rows for line in (answer, f"    ->  {decision}")]
    if len(answers) > _MAX_ANSWERS:
        lines.append(f"({len(answers) - _MAX_ANSWERS} more answers are in the report)")
    return lines


def sections_of(block: Block) -> list[Section]:
    return [(name, said) for name, texts in block.items() if (said := _lines(texts))]


def laid_out(sections: list[Section]) -> list[str]:
    return [f"{name + ':' if k == 0 else '':10}{text}" for name, texts in sections for k, text in enumerate(texts)]


def _lines(texts: list[str | None]) -> list[str]:
    return [line for text in texts if text for line in text.splitlines()]


def sentences(*texts: str | None) -> list[str | None]:
    """One sentence a line, where they would not fit on one."""
    return [text.replace(". ", ".\n") if len(text) > 100 else text for text in texts if text]
