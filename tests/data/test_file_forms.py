"""Each way of saving the same three valuations gives those valuations."""

import pytest

from empirics.data import FileFormat, read_valuations

VALUES = [35.99, 1234.5, 7.0]

FORMS = {
    "clean": "value\n35.99\n1234.5\n7\n",
    "no header": "35.99\n1234.5\n7",
    "crlf": "name,value\r\na,35.99\r\nb,1234.5\r\nc,7\r\n",
    "cr": "name,value\ra,35.99\rb,1234.5\rc,7\r",
    "tabs": "name\tvalue\na, b\t35.99\nc, d\t1234.5\ne, f\t7\n",
    "bars": "name|value\na|35.99\nb|1234.5\nc|7\n",
    "semicolons": "name;value\na;35,99\nb;1234,5\nc;7\n",
    "semicolons, no header": "a;35,99\nb;1234,5\nc;7,0\n",
    "semicolons, commas in names": "name, first;value\nA, b;35,99\nC, d;1234,5\nE, f;7,0\n",
    "semicolons in text": "tags,value\na;b,35.99\nc;d,1234.5\ne;f,7\n",
    "declared delimiter": "sep=;\nname;value\na;35,99\nb;1234,5\nc;7\n",
    "quoted decimal commas": 'name,value\na,"35,99"\nb,"1234,5"\nc,7\n',
    "one column, decimal commas": "value\n35,99\n1234,5\n7,0\n",
    "one column, decimal commas, no header": "35,99\n1234,5\n7\n",
    "one column, comma in its name": "Preis, EUR\n35,99\n1234,5\n7,0\n",
    "one column, thousands": "value\n35.99\n1,234.50\n7\n",
    "one column, dollars, no header": "$35.99\n$1,234.50\n$7.00\n",
    "dollars": 'name,value\na,$35.99\nb,"$1,234.50"\nc,USD 7\n',
    "euros": "name;value\na;35,99 €\nb;1.234,50 €\nc;7,- EUR\n",
    "kroner": "name;value\na;kr. 35,99\nb;kr. 1.234,50\nc;kr. 7\n",
    "spaces for thousands": "name;value\na;35,99\nb;1\u202f234,5\nc;7\n",
    "apostrophes for thousands": "name;value\na;CHF 35.99\nb;CHF 1'234.50\nc;CHF 7.–\n",
    "exponents": "value\n3.599e1\n+1.2345E+03\n70e-1\n",
    "padding": ' name , value \n a ,  35.99\xa0\n b , "1234.5"\n c ,\u200b7\n',
    "title": "Survey of buyers\n\nname,value\na,35.99\nb,1234.5\nc,7\n",
    "padded title": "Survey,,\n,,\nname,town,value\na,x,35.99\nb,y,1234.5\nc,z,7\n",
    "title with a comma": "Survey, Berlin\nname,value\na,35.99\nb,1234.5\nc,7\n",
    "title with a year": "Survey, 2024\nname,town,value\na,x,35.99\nb,y,1234.5\nc,z,7\n",
    "title with a year, two columns": "Survey, 2024\nname,value\na,35.99\nb,1234.5\nc,7\n",
    "title with a year, one column": "Survey, 2024\nvalue\n35.99\n1234.5\n7\n",
    "title with a comma, semicolons": "Survey, Berlin\nname;value\na;35,99\nb;1234,5\nc;7,0\n",
    "title, one column": "Survey\nvalue\n35.99\n1234.5\n7\n",
    "title, decimal commas": "Survey, Berlin\n\nvalue\n35,99\n1234,5\n7,0\n",
    "title that starts with a year": "2024 survey\nvalue\n35.99\n1234.5\n7\n",
    "metadata": "Year,2024\nWave,3\n\nname,value\na,35.99\nb,1234.5\nc,7\n",
    "comments": "# by me, today, here\nname,value\na,35.99\nb,1234.5\nc,7\n",
    "blank rows": "\nname,value\n\na,35.99\n,\n  \nb,1234.5\nc,7\n\n\n",
    "blank rows, one column": "value\n35.99\n\n \n1234.5\n7\n\n",
    "unnamed row names": ",value\n2,35.99\n0,1234.5\n1,7\n",
    "rownames": "rownames,value\n1,35.99\n2,1234.5\n3,7\n",
    "id": "value,ID\n35.99,17\n1234.5,4\n7,99\n",
    "customer id": "customer_id,value\n17,35.99\n4,1234.5\n99,7\n",
    "row numbers, no header": "1,35.99\n2,1234.5\n3,7\n",
    "pandas series": ",0\n0,35.99\n1,1234.5\n2,7.0\n",
    "R write.table": '"x"\n"1",35.99\n"2",1234.5\n"3",7\n',
    "R write.table, spaces": '"x"\n"1" 35.99\n"2" 1234.5\n"3" 7\n',
    "R write.table, padded": '"id" "x" \n"1" 5 35.99 \n"2" 6 1234.5\n"3" 7 7 \n',
    "R write.table, trailing commas": '"id","x",\n"1",5,35.99,\n"2",6,1234.5,\n"3",7,7,\n',
    "R write.table, a subset": '"a" "x"\n"4" "b, c" 35.99\n"9" "\\"d" 1234.5\n"12" NA 7\n',
    "R write.table, decimal commas": '"id" "x"\n1 35,99\n2 1234,5\n3 7\n',
    "spaces, quotes where needed": 'name value\n"Ann B" 35.99\nBo 1234.5\n"Cy D" 7\n',
    "aligned with spaces": "  id    value\n  17    35.99\n   4   1234.5\n  99        7\n",
    "spaces inside values": "Total price\n35,99 EUR\n1 234,5 EUR\n7 EUR\n",
    "full-width digits": "名前,金額\na,３５．９９円\nb,１，２３４．５円\nc,７円\n",
    "full-width commas": "id，金額\n１，３５．９９\n２，１２３４．５\n３，７\n",
    "one column, spaces for thousands": "Total price\n35.99\n1 234.5\n7\n",
    "older Qualtrics": "V1,Q1\nResponseID,The most you would pay\nR_a,35.99\nR_b,1234.5\nR_c,7\n",
    "unit, one column": "value\n(EUR)\n35.99\n1234.5\n7\n",
    "units under a title": "Survey\n\nname;value\ntext;€ per month\n\na;35,99\nb;1234,5\nc;7\n",
    "questions": "name,Q2\nYour name,1. What would you pay?\na,35.99\nb,1234.5\nc,7\n",
    "trailing delimiters": "name,value\na,35.99,\nb,1234.5,\nc,7,\n",
    "empty columns": ",name,,value,\n,a,,35.99,\n,b,,1234.5,\n,c,,7,\n",
    "optional last cell": "value,comment\n35.99\n1234.5,keen\n7\n",
    "dates": "day,value\n2024-01-02,35.99\n3 Feb 2024,1234.5\n04/03/2024,7\n",
    "line break in a cell": 'name,value\n"a\nb",35.99\nc,1234.5\nd,7\n',
    "total": "name,value\na,35.99\nb,1234.5\nc,7\nTotal,1277.49\n",
    "mean and footnote": "name,value\na,35.99\nb,1234.5\nc,7\n\nMean,425.83\nMax,1234.5\nOurs\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(save, form):
    sample = read_valuations(save(FORMS[form]))
    assert (sample.values.tolist(), sample.missing, sample.weights) == (VALUES, 0, None)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(save, encoding):
    sample = read_valuations(save("Qualität;Größe\né;35,99 €\nb;1.234,5 €\nc;7 €\n", encoding))
    assert (sample.values.tolist(), sample.column) == (VALUES, "Größe")
    assert any("--encoding" in note for note in sample.notes) == (encoding == "cp1252")


def test_code_page_is_noticed_late_in_a_file(save):
    sample = read_valuations(
        save("name,value\n" + ("x" * 600 + ",1\n") * 2000 + "é,£2\n", "cp1252")
    )
    assert sample.values[-1] == 2


def test_given_encoding(save):
    path = save("częstość\n5 zł\n", "cp1250")
    assert read_valuations(path, file_format=FileFormat(encoding="cp1250")).column == "częstość"


@pytest.mark.parametrize("name", ["Total Price", "total_price", " TOTAL  PRICE"])
def test_case_and_spaces_in_names(save, name):
    sample = read_valuations(save("age, Total Price \n30,35.99\n"), column=name)
    assert (sample.values.tolist(), sample.column) == ([35.99], "Total Price")


def test_space_as_delimiter(save):
    path = save('"age" "value"\n"1" 30   35.99\n"2" 41 7\n')
    sample = read_valuations(path, column="value", file_format=FileFormat(delimiter="space"))
    assert sample.values.tolist() == [35.99, 7]


def test_clean_file_needs_no_notes(save):
    assert read_valuations(save(FORMS["clean"])).notes == ()


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("title", "Skipped 1 line above the header: 'Survey of buyers'."),
        ("no header", "first row ('35.99') was read as data"),
        ("rownames", "ignored column 'rownames'"),
        ("total", "1 summary row at the end, from row 5"),
        ("blank rows, one column", "3 blank rows"),
        ("one column, decimal commas", "--delimiter comma"),
        ("one column, spaces for thousands", "--delimiter space"),
        ("questions", "as part of the header, and not as data: 'Your name 1. What would"),
        ("optional last cell", "2 rows, starting with row 2"),
        ("line break in a cell", "5 lines make 4 rows"),
    ],
)
def test_judgements_are_reported(save, form, words):
    assert words in " ".join(read_valuations(save(FORMS[form])).notes)
