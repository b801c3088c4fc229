import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal import InputError
from twin import Twin
from twin.subject import NAMES, find_subject

VERSION_1 = 'version = 1\namputation = "transradial"\nstump_cm = 14\nfat_mm = 6\n'


@pytest.mark.parametrize("name", NAMES)
def test_named_subjects_load(name):
    assert find_subject(name).name == name


@given(st.integers(0, 10**6))
def test_any_random_subject_is_repeatable_and_alive(number):
    twin = Twin(f"random-{number}")
    assert twin.subject == find_subject(f"random-{number}") != find_subject(f"random-{number + 1}")
    assert 0 < abs(twin.advance_person().samples).max() < 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_subject_file_opens_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "volunteer.toml"
    path.write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    subject = find_subject(str(path))
    assert (subject.name, subject.stump_cm, subject.fat_mm) == ("volunteer", 14, 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "Upgrade"),
        ("", "says nothing about the person"),
        ('version = 1\nname = "p01"', "says nothing about the person"),
        ("fat = 3", "fat_mm"),
        ("fat_mm = 300", "range is 1 to 20"),
        ('amputation = "transradial"', "stump_cm"),
        ("fat_mm = ", "TOML"),
        ("a = " + "[" * 5000, "too deeply"),
        ("seed = " + "1" * 5000, "TOML"),
        ("#" * 100_000, "larger"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_names_its_fault(tmp_path, text, message):
    (path := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        find_subject(str(path))


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match=r"il1.*random-N"):
        find_subject("il9")
