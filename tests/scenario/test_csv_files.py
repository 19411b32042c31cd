import pytest

import tndp_abm as tndp
from tndp_abm.core.csv_files import TextFile, blocks, read_csv

NAMES = {
    "cp1252": ["Café", "Ö", "€", "à la gare", "Münchner Straße", "São João", "Peña", "Århus Øst",
               "Place d\u2019Armes", "Malmö;Växjö"],
    "cp1251": ["Вокзал", "Площадь Ленина;Рынок", "Київ;Майдан", "ул. Мира", "Школа №5;Больница"],
    "cp1250": ["Dworzec Główny;Plac Wolności", "Hlavní nádraží;Náměstí Míru;Můstek"],
    "cp1254": ["Kad\u0131köy;Üsküdar;Beşiktaş;Şişli;Boğaziçi;K\u0131z\u0131lay;Eminönü;Çarş\u0131;Bağc\u0131lar"],
    "cp932": ["東京駅;さくら台"], "gbk": ["火车站;人民广场"], "cp950": ["台北車站;市政府"], "cp949": ["서울역;시청"],
    "cp1253": ["Σύνταγμα;Ομόνοια;Πλατεία Βικτωρίας;Λιμάνι"],
    "cp1256": ["المحطة الرئيسية;شارع النيل;ميدان التحرير"],
    "utf-16": ["A", "Café", "Вокзал"],
    "utf-8": ["A", "Café", "Ö", "Вокзал", "東京", "Łódź", "🚌", "€"],
    "utf-8-sig": ["A", "Café"],
}  # fmt: skip


@pytest.mark.parametrize("encoding", NAMES)
@pytest.mark.parametrize("plain_rows", [0, 9000])
def test_a_few_names_tell_the_encoding(tmp_path, encoding, plain_rows):
    for text in NAMES[encoding]:
        names = ["Main Street"] * plain_rows + text.split(";")
        rows = "".join(f"{i},{name},48.1,2.3\r\n" for i, name in enumerate(names))
        (tmp_path / "stops.txt").write_bytes(f'"stop_id",stop_name,stop_lat,stop_lon\r\n{rows}'.encode(encoding))
        table = read_csv(tmp_path / "stops.txt", ["stop_id"])
        assert (table.columns[0], table["stop_name"].tolist()) == ("stop_id", names)


def test_rows_keep_their_numbers_past_titles_blanks_and_cells_of_several_lines(tmp_path):
    (tmp_path / "t.csv").write_text('Stops\n\nID;Name\n1;"two\nlines"\n\n;\nid;name\n2;5" pipe;;\n3\n')
    table = read_csv(tmp_path / "t.csv", ["id", "name"])
    assert table.reset_index().values.tolist() == [[4, "1", "two\nlines"], [9, "2", '5" pipe'], [10, "3", ""]]


def test_a_stray_quote_swallows_no_row(tmp_path):
    (tmp_path / "t.csv").write_text('id,name,x\n1,"Main,0\n2,Side,0\n3,"Far,0\n')
    with pytest.raises(tndp.InputError, match="row 2: a quotation mark opens and never closes"):
        read_csv(tmp_path / "t.csv", ["id"])
    file = TextFile.at(tmp_path / "t.csv")
    file.on_stray_quote = (mended := []).append
    assert next(blocks(file.name, file.rows(["id"])))["name"].tolist() == ['"Main', "Side", '"Far']
    assert len(mended) == 2
