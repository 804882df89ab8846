* GRAFT: from the scored forms to the data sets that plan.toml analyses.
* Section numbers are those of the written plan.
* A duration counts both its first day and its last, so randomisation is on day 1 (4.1.1).

INSERT FILE='forms.sps'.
INSERT FILE='patients.sps'.
INSERT FILE='episodes.sps'.
INSERT FILE='schedule.sps'.
