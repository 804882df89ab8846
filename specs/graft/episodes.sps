* courses.sav: episodes and remissions, in a row for each patient and condition (4.2.2, 4.2.6).
* At a visit a condition is 0 (none), 1 (ongoing) or 2 (new).
* From visit 6 the form also gives the number of new episodes.

GET FILE='graded.sav'.
MATCH FILES /FILE=* /TABLE='keys.sav' /BY id.
SELECT IF (fas).
COMPUTE day = DATEDIFF(seen_on, randomised_on, 'days') + 1.
IF (he_grade = 0) he = 0.
COMPUTE in_aclf = (grade > 0 OR visit = 0).
COMPUTE in_aclf_n = $SYSMIS.
VARSTOCASES
  /MAKE state FROM hrs ascites he in_aclf oesophageal gastric bleeding infection spleen
  /MAKE reported FROM hrs_n ascites_n he_n in_aclf_n oesophageal_n gastric_n bleeding_n
    infection_n spleen_n
  /INDEX=kind /KEEP=id visit day /NULL=KEEP.
SELECT IF (NOT MISSING(state)).
SORT CASES BY id kind visit.

* Kinds 1 to 4 last, so a new episode needs a clear visit first, unless the form counts it.
COMPUTE was_present = 0.
IF (id = LAG(id) AND kind = LAG(kind)) was_present = (LAG(state) > 0).
COMPUTE started = (state > 0 AND NOT was_present) OR (state = 2 AND kind > 4).
IF (visit > 5) started = MAX(started, reported).
COMPUTE started_early = started * (visit <= 6).
COMPUTE present_at_first = (visit = 0 AND state > 0).
DO IF (state = 0 AND was_present).
  COMPUTE clear_visit = visit.
  COMPUTE clear_day = day.
END IF.
EXECUTE.

* Bleeding from oesophageal and from gastric varices is counted together (4.2.2.4).
RECODE kind (6 = 5).
SORT CASES BY id kind visit.
AGGREGATE OUTFILE=* MODE=ADDVARIABLES /BREAK=id kind /first_clear = MIN(clear_visit).
DO IF (started > 0 AND visit > first_clear).
  COMPUTE again_visit = visit.
  COMPUTE again_day = day.
END IF.
AGGREGATE OUTFILE=* /BREAK=id kind
  /at_baseline = MAX(present_at_first) /episodes90 = SUM(started_early) /episodes360 = SUM(started)
  /remission_visit remission_day = MIN(clear_visit clear_day)
  /recurrence_visit recurrence_day = MIN(again_visit again_day)
  /last_remission_day last_recurrence_day = MAX(clear_day again_day).
MATCH FILES /FILE=* /TABLE='keys.sav' /BY id.

DO REPEAT final = 6 8 /episodes = episodes90 episodes360 /pattern = pattern90 pattern360
  /ever = ever90 ever360 /band = band90 band360.
  COMPUTE ever = (episodes > 0).
  COMPUTE band = MIN(episodes, 2).
  COMPUTE pattern = ever.
  IF (remission_visit <= final) pattern = 2.
  IF (recurrence_visit <= final) pattern = 3.
END REPEAT.

* Time to the first remission, and from it to the next episode (6.6.3, 6.6.6.2).
COMPUTE remission = 2 * died.
COMPUTE remission_days = last_day.
DO IF (NOT MISSING(remission_day)).
  COMPUTE remission = 1.
  COMPUTE remission_days = remission_day.
  COMPUTE recurrence = 2 * died.
  IF (NOT MISSING(recurrence_day)) recurrence = 1.
  COMPUTE recurred = (recurrence = 1).
  COMPUTE recurrence_days = MIN(recurrence_day, last_day) - remission_day + 1.
END IF.

VARIABLE LABELS episodes90 'Episodes to visit 6' /episodes360 'Episodes to visit 8'
  /pattern90 'Course to visit 6' /pattern360 'Course to visit 8'
  /remission_days 'Days to remission' /recurrence_days 'Days from remission'.
VALUE LABELS kind 1 'Hepatorenal syndrome' 2 'Ascites' 3 'Encephalopathy' 4 'ACLF'
    5 'Variceal bleeding' 7 'Gastrointestinal bleeding' 8 'Bacterial infection' 9 'Spleen'
  /pattern90 pattern360 0 'Never present' 1 'No remission' 2 'Remission, and no recurrence'
    3 'Remission, then recurrence'
  /band90 band360 0 'None' 1 'One' 2 'Two or more'
  /remission 0 'Censored' 1 'Remission' 2 'Died first'
  /recurrence 0 'Censored' 1 'New episode' 2 'Died first'.
SAVE OUTFILE='courses.sav'.
