"""The manual's examples run, and it names everything that is public."""

import doctest
import re
import shlex
import shutil
import sys

import pytest
from omegaconf import OmegaConf
from support.commands import run
from support.data import EXAMPLES, ROOT

import infochain

PAGES = {page.name: page for page in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}
BLOCKS = {name: re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE) for name, text in TEXTS.items()}


def commands(block):
    return [command for line in block.replace("\\\n", " ").splitlines() for command in line.split(" && ")]


def words(command, folder):
    """As zsh hands them to the program. It is the shell of macOS, and refuses an unquoted [a,b]."""
    if not shutil.which("zsh"):
        return shlex.split(command)
    done = run(folder, "zsh", "-fc", f"print -rN -- {command}")
    assert done.returncode == 0, done.stderr
    return done.stdout.split("\0")[:-1]


def output_of(command, cli, folder):
    program, *arguments = words(command, folder)
    done = cli(*arguments) if program == "infochain" else run(folder, sys.executable, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, blocks in BLOCKS.items() if {"sh", "pycon"} & dict(blocks).keys()])
def test_a_pages_examples_run_and_print_what_it_shows(name, cli, tmp_path):
    for folder in ("examples", "experiments"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    # The README's first command ends with a plain run.
    printed = output_of("infochain", cli, tmp_path) if name == "README.md" else ""
    for kind, block in BLOCKS[name]:
        if kind == "sh":
            printed = "".join(output_of(line, cli, tmp_path) for line in commands(block))
        elif kind == "text":
            # An estimated floor's last digits, and a folder's name, vary.
            for line in re.sub(r"(?m)\d\.\d\d \(an estimate\)$|outputs/runs/.*", "", block).splitlines():
                assert line in printed
        elif kind == "python":
            assert any(block in file.read_text() for file in EXAMPLES.glob("*.py"))
    assert doctest.testfile(str(PAGES[name]), module_relative=False, encoding="utf-8").failed == 0


@pytest.mark.skipif(not shutil.which("zsh"), reason="zsh is not installed")
@pytest.mark.parametrize("name", PAGES)
def test_a_pages_commands_and_settings_mean_the_same_in_zsh(name, tmp_path):
    for command in [each for kind, block in BLOCKS[name] if kind in ("sh", "bash") for each in commands(block)]:
        assert "*" in command or words(command, tmp_path) == shlex.split(command)
    assert re.findall(r"`\+?\w+\.\w+=\[.*?`", TEXTS[name]) == []


@pytest.mark.parametrize("name", PAGES)
def test_a_pages_links_lead_somewhere(name):
    for target in re.findall(r'(?:\]\(|src=")(?!https:)([^)"]+)', TEXTS[name]):
        file, _, anchor = target.partition("#")
        place = PAGES[name].parent / (file or name)
        assert place.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", place.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_reference_names_every_option_and_key():
    for file in (ROOT / "conf").glob("*/*.yaml"):
        keys = [] if file.parent.name == "experiment" else OmegaConf.load(file).keys() - {"_target_"}
        assert [word for word in (file.stem, *keys) if not re.search(rf"[`.]{word}[`=]", TEXTS["reference.md"])] == []


def test_the_manual_names_the_whole_api():
    assert [name for name in infochain.__all__ if not re.search(rf"`{name}[`(]", TEXTS["api.md"])] == []
    names = [
        f"{module}.{name}" for module in ("theory", "loss", "reduction") for name in getattr(infochain, module).__all__
    ]
    assert [name for name in names if f"`{name}`" not in TEXTS["paper.md"]] == []
