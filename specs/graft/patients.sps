* patients.sav: a row for everyone screened, with the endpoints and the analysis sets.

GET FILE='registration.sav'.
SORT CASES BY id.
MATCH FILES /FILE=* /TABLE='baseline.sav' /TABLE='attended.sav' /TABLE='grafts.sav'
  /TABLE='doses.sav' /TABLE='harms.sav' /BY id.
RECODE injections total_dose n_events n_reactions any_serious any_bone_pain (SYSMIS = 0).
COMPUTE any_event = (n_events > 0).
COMPUTE randomised = NOT MISSING(arm).
RECODE arm (SYSMIS = 2) (ELSE = COPY) INTO allocation.

* Baseline (4.3, 4.4.1).
COMPUTE age = XDATE.YEAR(NUMBER(consent_date, SDATE10)) - birth_year.
COMPUTE bmi = weight / (height / 100) ** 2.
COMPUTE stratum = grade.
IF (MISSING(stratum)) stratum = aclf_registered.
COMPUTE high_grade = (stratum >= 2).
COMPUTE infected = (infection > 0).
COMPUTE liver_failure = aclf_liver_failure.

* Survival (4.1, 4.2.1, 4.4.2).
COMPUTE randomised_on = NUMBER(randomisation_date, SDATE10).
COMPUTE died_on = NUMBER(death_date, SDATE10).
COMPUTE died = NOT MISSING(died_on).
IF (end_reason = 2) died = 1.
COMPUTE transplanted = NOT MISSING(transplant_on).
COMPUTE last_on = MAX(randomised_on, last_visit_on, last_form_on, transplant_on,
  NUMBER(end_date, SDATE10)).
IF (NOT MISSING(died_on)) last_on = died_on.
COMPUTE last_day = DATEDIFF(last_on, randomised_on, 'days') + 1.
COMPUTE transplant_day = DATEDIFF(transplant_on, randomised_on, 'days') + 1.
COMPUTE free_days = MIN(last_day, transplant_day).
COMPUTE failed = (died OR transplanted).
DO REPEAT horizon = 90 360 /days = tfs90_days tfs360_days /status = tfs90 tfs360.
  COMPUTE days = MIN.2(free_days, horizon).
  COMPUTE status = (failed AND free_days <= horizon).
END REPEAT.
COMPUTE os360_days = MIN.2(last_day, 360).
COMPUTE os360 = (died AND last_day <= 360).
COMPUTE known28 = (died OR last_day >= 28).
COMPUTE known90 = (died OR last_day >= 90).

* Components of the primary endpoint (6.4).
COMPUTE components = (died AND last_day <= 90).
IF (transplant_day <= 90) components = components + 2.

* The first stay in hospital (4.2.7, 6.6.6.3).
COMPUTE discharge = 2 * died.
COMPUTE stay_ended_on = last_on.
DO IF (NOT MISSING(discharged_on)).
  COMPUTE discharge = 1.
  COMPUTE stay_ended_on = discharged_on.
END IF.
COMPUTE stay_days = DATEDIFF(stay_ended_on, randomised_on, 'days') + 1.
COMPUTE illness_days = DATEDIFF(stay_ended_on, NUMBER(symptoms_date, SDATE10), 'days') + 1.

* G-CSF (4.4.3, 8.3): twelve doses of 30 million IU, or of 48 above 70 kg.
COMPUTE treated = (injections > 0).
COMPUTE total_ml = total_dose / 60.
COMPUTE dose_percent = 100 * total_dose / (12 * (30 + 18 * (weight > 70))).
COMPUTE treatment_days = DATEDIFF(last_injection_on, randomised_on, 'days') + 1.
COMPUTE enough = (injections >= 9).
IF (dose_percent < 75) enough = 0.

* Major violations (5.4); where no reason is given, a death or transplant by day 26 is the reason.
COMPUTE ineligible = 0.
IF (inclusion_met = 0 OR exclusion_met = 1 OR aclf = 0 OR leucocytes > 50) ineligible = 1.
COMPUTE wrong_arm = (treated <> arm).
COMPUTE excused = (failed AND free_days <= 26).
IF (NOT MISSING(stop_reason)) excused = (stop_reason = 1).
COMPUTE undertreated = (arm = 1 AND treated AND NOT enough AND NOT excused).

* Analysis sets (5.3); a patient without a visit 5 has it dated when it was due.
COMPUTE fas = (randomised AND consent_valid = 1).
COMPUTE pps = (fas AND NOT (ineligible OR wrong_arm OR undertreated)).
COMPUTE apasl = (bili > 5 AND inr > 1.5 AND
  ((ascites_at_entry = 1 AND ascites_grade > 0 AND ascites > 0) OR he_at_entry = 1 OR he > 0)).
COMPUTE survivor7 = (last_day > 7).
COMPUTE landmark_day = DATEDIFF(visit5_on, randomised_on, 'days') + 1 + 14.
IF (MISSING(landmark_day)) landmark_day = 29 + 14.
COMPUTE bcs = (fas AND last_day >= landmark_day AND (arm = 0 OR enough)).
IF (transplant_day <= landmark_day) bcs = 0.

VARIABLE LABELS age 'Age, years' /bmi 'Body mass index' /stratum 'ACLF grade'
  /systolic 'Systolic pressure, mmHg' /diastolic 'Diastolic pressure, mmHg'
  /mean_pressure 'Mean arterial pressure, mmHg' /pulse 'Heart rate, beats a minute'
  /temperature 'Temperature, Celsius' /inr 'INR' /leucocytes 'Leucocytes, Gpt/L'
  /pugh_class 'Child-Pugh class' /therapies 'Standard therapies'
  /mean_therapies 'Standard therapies a visit' /centre 'Centre'
  /tfs90 'Death or transplant by day 90' /tfs90_days 'Days, to 90'
  /tfs360 'Death or transplant by day 360' /tfs360_days 'Days, to 360'
  /os360 'Death by day 360' /os360_days 'Days, to 360' /last_day 'Days observed'
  /components 'By day 90' /discharge 'End of the first stay' /injections 'Injections'
  /total_dose 'Total dose, million IU' /total_ml 'Total dose, mL'
  /treatment_days 'Days to the last injection' /n_events 'Adverse events a patient'
  /n_reactions 'Adverse reactions a patient'.
VALUE LABELS arm treated 0 'Standard therapy' 1 'G-CSF'
  /allocation 0 'Standard therapy' 1 'G-CSF' 2 'Not randomised'
  /stratum 0 'Grade 0' 1 'Grade 1' 2 'Grade 2' 3 'Grade 3'
  /centre 1 'A' 2 'B' 3 'C' 4 'D' 5 'E' 6 'F' 7 'G' 8 'H' 9 'I' 10 'J' 11 'K' 12 'L'
  /end_reason 1 'Completed' 2 'Died' 3 'Withdrew' 4 'Lost to follow-up'
  /stop_reason 1 'Medical' 2 'Not medical'
  /components 0 'Neither' 1 'Death without a transplant' 2 'Transplant, and alive'
    3 'Transplant, then death'
  /discharge 0 'Censored' 1 'Discharged' 2 'Died in hospital'.
SAVE OUTFILE='patients.sav'.

* What the data sets with several rows a patient need.
SELECT IF (fas).
SAVE OUTFILE='keys.sav' /KEEP=id arm fas pps bcs randomised_on last_day transplant_day died.
