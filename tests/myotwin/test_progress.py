from myotwin.output import progress


def test_a_log_gets_plain_lines_and_standard_output_nothing(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_EVERY_S", -1)
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    with progress.bar("Fitting [bold]") as advance:
        advance(0.5)
    assert capsys.readouterr() == ("", "Fitting [bold] ...\nFitting [bold]: 50%\n")


def test_a_terminal_gets_a_bar_with_the_label_as_text(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress.bar("Fitting [/bold]") as advance:
        advance(0.5)
    out, err = capsys.readouterr()
    assert (out, "Fitting [/bold]" in err, "100%" in err) == ("", True, True)
