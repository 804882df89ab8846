* schedule.sav: a row for every visit that was due, held or not (4.2.3, 6.6.3, 6.6.5).

* The days after randomisation; those of visits 1 to 4 are our assumption.
GET FILE='keys.sav'.
DO REPEAT due = due0 TO due8 /days = 0 4 7 14 21 28 90 180 360.
  COMPUTE due = days + 1.
END REPEAT.
VARSTOCASES /MAKE due_day FROM due0 TO due8 /INDEX=visit.
COMPUTE visit = visit - 1.
EXECUTE.
MATCH FILES /FILE=* /FILE='graded.sav' /IN=held /BY id visit.
SELECT IF (fas).
EXECUTE.

* Codes for what is not there: 11 transplanted, 12 dead, 13 left the trial, 14 missing.
COMPUTE absence = 14.
DO IF (NOT held).
  IF (last_day < due_day) absence = 13.
  IF (transplant_day <= due_day) absence = 11.
  IF (died AND last_day <= due_day) absence = 12.
END IF.
COMPUTE pugh_state = pugh_class.
IF (MISSING(pugh_state)) pugh_state = absence.
IF (he_grade = 0) he = 0.
COMPUTE complications = (hrs > 0) + 2 * (ascites > 0) + 4 * (he > 0).
IF (MISSING(complications)) complications = absence.
IF (id = LAG(id)) pugh_change = (pugh_class > LAG(pugh_class)) - (pugh_class < LAG(pugh_class)).

* A patient who died by day 90 keeps the last MELD score from then on (6.6.5.1).
IF (NOT MISSING(meld)) scored_visit = visit.
AGGREGATE OUTFILE=* MODE=ADDVARIABLES /BREAK=id /last_scored = MAX(scored_visit).
COMPUTE meld_carried = meld.
IF (died AND last_day <= 90 AND visit > last_scored) meld_carried = LAG(meld_carried).

VARIABLE LABELS visit 'Visit' /meld_carried 'MELD, carried forward after death'
  /pugh_state 'Child-Pugh class' /pugh_change 'Class, against the visit before'
  /complications 'Complications' /spleen_cm 'Spleen, cm'.
VALUE LABELS visit 0 'Baseline' 1 'V1' 2 'V2' 3 'V3' 4 'V4' 5 'V5' 6 'V6' 7 'V7' 8 'V8'
  /pugh_state 1 'A' 2 'B' 3 'C' 11 'Transplanted' 12 'Dead' 13 'Left the trial' 14 'Missing'
  /pugh_change -1 'Better' 0 'Same' 1 'Worse'
  /complications 0 'None' 1 'HRS alone' 2 'Ascites alone' 3 'HRS and ascites' 4 'HE alone'
    5 'HRS and HE' 6 'Ascites and HE' 7 'All three' 11 'Transplanted' 12 'Dead'
    13 'Left the trial' 14 'Missing'.
SAVE OUTFILE='schedule.sav'.

* melds.sav: the scores side by side, for the repeated-measures model.
DO REPEAT score = at0 TO at6 /wanted = 0 1 2 3 4 5 6.
  IF (visit = wanted) score = meld_carried.
END REPEAT.
AGGREGATE OUTFILE=* /BREAK=id /meld0 TO meld6 = MAX(at0 TO at6).
MATCH FILES /FILE=* /TABLE='keys.sav' /BY id.
SAVE OUTFILE='melds.sav'.
