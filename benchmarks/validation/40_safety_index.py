import csv

from _published import beside
from common import shared, table

from fireuq import analyses, uq
from fireuq.analyses.publications.mcghie_2007.attributes import PARAMETERS

# By the size of the difference. Each is an inference from the published index.
REASONS = {
    (-0.014, -0.010): "H8 seems scored 4, where the text gives 3",
    (0.065, 0.068): "H8 seems scored 4, and the listed lift control 0",
    (0.016, 0.021): "F seems scored 4, where its table gives 5",
    (-0.061, -0.057): "a fire systems centre seems lost from the list of precautions",
}

model = analyses.load_study("safety-index").model
reproduced, others = [], []
for case in csv.DictReader((shared() / "reference" / "fsi" / "cases.csv").read_text("utf-8").splitlines()):
    design = {name: {"score": int(case[each.label] or 0)} for name, each in PARAMETERS.items()}
    ours = uq.evaluate(uq.Study(model, {}, options={"design": design}))["index"][0]
    gap, row = ours - float(case["published_fsi"]), [case["case_id"], beside(case["published_fsi"], ours, 4)]
    if abs(gap) <= 0.0025:
        reproduced.append(row)
    else:
        others.append([*row, next((text for (low, high), text in REASONS.items() if low < gap < high), "not known")])

print(f"""## Fire Safety Index (McGhie 2007)

The cases are those whose scores can be recovered from the report, named by the edition of C/AS1, the purpose group, the
occupants and the escape height. Those from Table 8.1 are sums over the alarm and the sprinklers alone.

{len(reproduced)} cases are within 0.0025. The printed weights, which we use, add up to 0.9995;
the 2001 results seem to use weights that add up to 1.""")
table(["Case", "Index"], reproduced)
print(f"{len(others)} cases are not reproduced. Each reason is inferred from the size of the difference.")
table(["Case", "Index", "Likely reason"], others)
print("""The report gives results for 114 buildings, and 21 of them are above. The inputs of the other 93 are scrambled,
contradictory or unscored in the text that we have, so they are unreproduced too, as are the whole-building figures of
Tables 8.1 to 8.3.""")
