"""Where the configs are, and the help text. It imports nothing slow."""

from pathlib import Path

GROUPS = (
    "problem",
    "source",
    "pseudotemperature",
    "heuristic",
    "reduction",
    "cost",
    "tracking",
    "figures",
    "experiment",
)
_TEXT = """\
infochain: which question should you put to an imperfect source, and what is it worth?

Commands:
  infochain [SETTING ...]            find the best question; alone, for the paper's farmer
  infochain -m KEY=A,B ...           sweep over settings; add resume=true to skip what has finished
  infochain calibrate record=FILE    estimate a source from its past answers
  infochain compare FOLDER ...       compare any runs on one page
  infochain ui [port=5000]           compare runs in MLflow
  infochain repeat FOLDER            run again from a run's record
  infochain log FOLDER ...           send finished runs to MLflow afterwards
  infochain --cfg job [SETTING ...]  show every key and its value

Groups:
{groups}

Examples:
  infochain source.slope=0.7 source.capacity=0.5 heuristic=threshold
  infochain problem=smps problem.path=pgp2/
  infochain problem=table problem.payoffs=nb.csv problem.sense=max problem.parameters=inputs.csv
  infochain problem=cvxpy problem.model=model.py:build problem.scenarios=demand.csv
  infochain heuristic=given heuristic.question="beets <= 18 and wheat > 2"
  infochain -m source.capacity=0.1,0.2,0.5 heuristic=paper,refine hydra/launcher=joblib
  infochain tracking=none figures=none hydra.run.dir=DIR

Hydra's own flags work too: see infochain --hydra-help."""

_CALIBRATE = """\
infochain calibrate record=FILE [SETTING ...]: estimate a source from its past answers.

The record is a table with these columns:
  answer     a label, 0 or 1, or a probability
  truth      what turned out to be true
  question   if there were several: a condition on the problem's parameters, such as beets <= 18

Without questions, it writes likelihood.csv for source=likelihood, and needs no problem.

Settings:
  problem=...        as for a run: backtest each fitted source on it
  event=rain         what a probability, a yes or a 1 stands for
  answer=A truth=B   the columns' names, if they are others
  source=...         the kind to fit to several questions: linear, capacity or saturating
  exponents=[A,B]    also fit a pseudotemperature to the ranks of these parameters"""


def config_folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def usage(command: str) -> str:
    """The text of `--help`."""
    if command == "calibrate":
        return _CALIBRATE
    options = {group: sorted(file.stem for file in (config_folder() / group).glob("*.yaml")) for group in GROUPS}
    return _TEXT.format(groups="\n".join(f"  {group + '=':20}{', '.join(names)}" for group, names in options.items()))
