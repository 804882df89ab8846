* Reduce each repeated form to one row a patient.

* Visits (4.2.7, 4.3, 4.4.1, 4.4.2).
GET FILE='visits.sav'.
SORT CASES BY id visit.
COMPUTE seen_on = NUMBER(visit_date, SDATE10).
IF (visit = 5) visit5_on = seen_on.
IF (discharged = 1) discharged_on = NUMBER(discharge_date, SDATE10).
IF (discharged = 1 AND MISSING(discharged_on)) discharged_on = seen_on.
COMPUTE grade = aclf.
IF (MISSING(grade)) grade = aclf_reported.
COMPUTE grades_agree = (aclf = aclf_reported).
COMPUTE mean_pressure = (2 * diastolic + systolic) / 3.
COMPUTE therapies = SUM(antibiotics, albumin_given, lactulose, terlipressin).
VALUE LABELS grade aclf 0 'Grade 0' 1 'Grade 1' 2 'Grade 2' 3 'Grade 3'
  /pugh_class 1 'A' 2 'B' 3 'C'
  /infection_site 1 'Urinary tract' 2 'Peritonitis' 3 'Pneumonitis' 4 'Cellulitis' 5 'Sepsis'
    6 'Clostridium difficile' 7 'Other'.
SAVE OUTFILE='graded.sav'.
AGGREGATE OUTFILE='attended.sav' /BREAK=id
  /last_visit_on = MAX(seen_on) /visit5_on = MAX(visit5_on) /discharged_on = MIN(discharged_on)
  /mean_therapies = MEAN(therapies).
SELECT IF (visit = 0).
SAVE OUTFILE='baseline.sav' /DROP=visit visit5_on discharged_on.

* Transplant forms, which go on after the operation (4.1.1).
GET FILE='transplants.sav'.
COMPUTE form_on = NUMBER(form_date, SDATE10).
COMPUTE operated_on = NUMBER(transplant_date, SDATE10).
AGGREGATE OUTFILE='grafts.sav' /BREAK=id
  /transplant_on = MIN(operated_on) /last_form_on = MAX(form_on).

* Injections: five on successive days, then seven at gaps of three days (4.4.3).
GET FILE='injections.sav'.
COMPUTE injected_on = NUMBER(injection_date, SDATE10).
SORT CASES BY id injected_on.
COMPUTE position = 1.
COMPUTE mistimed = 0.
DO IF (id = LAG(id)).
  COMPUTE position = LAG(position) + 1.
  COMPUTE mistimed = (DATEDIFF(injected_on, LAG(injected_on), 'days') <> 1 + 2 * (position > 5)).
END IF.
AGGREGATE OUTFILE='doses.sav' /BREAK=id
  /injections = NU /total_dose = SUM(dose) /last_injection_on = MAX(injected_on)
  /off_schedule = MAX(mistimed).

* Adverse events (4.4.5).
GET FILE='adverse.sav'.
COMPUTE fatal = (outcome = 4).
COMPUTE is_bone_pain = (term = 'Bone pain').
VALUE LABELS severity 1 'Mild' 2 'Moderate' 3 'Severe'
  /outcome 1 'Recovered' 2 'Recovering' 3 'Not recovered' 4 'Fatal'.
SAVE OUTFILE='events.sav'.
AGGREGATE OUTFILE='harms.sav' /BREAK=id
  /n_events = NU /n_reactions = SUM(related) /any_serious = MAX(serious)
  /any_bone_pain = MAX(is_bone_pain).
