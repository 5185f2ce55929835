"""Balanced parameters are never read as single-ended."""

import pytest

from striplab import InputError, read_measurement

ROWS = "".join(f"{ghz} 0.1 0.{ghz} 0.5 0.1 0.4 0.1 0.2 0.{ghz}\n" for ghz in (1, 2, 3))
CITI = "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 1\nDATA Sdd[1,1] RI\n"
CITI += "VAR_LIST_BEGIN\n1e9\nVAR_LIST_END\nBEGIN\n0.1,0\nEND\n"


@pytest.mark.parametrize(
    "text",
    [
        "# GHz S RI R 50\n! freq reSDD11 imSDD11 reSCD11 imSCD11 reSDC11 imSDC11 reSCC11 imSCC11\n" + ROWS,
        "!S2P File: Measurements: Sdd11, Sdd21, Sdd12, Sdd22:\n# GHz S RI R 100\n" + ROWS,
        "# GHz S RI R 50\n! freq[GHz] re:Trc1_Sss11 im:Trc1_Sss11 re:Trc2_Sds21 im:Trc2_Sds21\n" + ROWS,
        "# GHz S RI R 50\n! S(Diff1,Diff1) S(Diff2,Diff1) S(Diff1,Diff2) S(Diff2,Diff2)\n" + ROWS,
        "Freq (GHz),Sdd11 (dB),Sdd11 (deg)\n1,-20,10\n2,-21,20\n",
        CITI,
    ],
)
def test_a_file_that_names_them_is_refused(text, tmp_path):
    (tmp_path / "pair.s2p").write_text(text)
    with pytest.raises(InputError, match=r"pair\.s2p: line \d.*balanced"):
        read_measurement(tmp_path / "pair.s2p")


def test_single_ended_titles_outrank_an_earlier_comment_and_other_words_raise_nothing(tmp_path):
    path = tmp_path / "a.s2p"
    path.write_text(
        "! for Sdd21 of the pair\n# GHz S RI R 50\n! freq ReS11 ImS11 ReS21 ImS21 ReS12 ImS12 ReS22 ImS22\n"
        + ROWS
    )
    assert "names the balanced 'Sdd21'" in read_measurement(path).notes[0]
    path.write_text("! board MSCD12, disc11, SSS11\n# GHz S RI R 50\n" + ROWS)
    assert not read_measurement(path).notes
