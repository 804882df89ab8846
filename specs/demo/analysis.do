* Four kinds of model on public data. README.md says who collected them.

* Ordinal ratings, repeated within respondents
use soup, clear
meglm sureness i.product i.day || respondent:, family(ordinal) eform

* A risk ratio for a binary outcome, by modified Poisson regression
use respiratory, clear
glm good i.arm good0 i.centre if month > 0, ///
    family(poisson) link(log) vce(cluster patient) eform

* Survival, stratified by cell type
use veteran, clear
stset days, failure(died)
stcox i.arm karnofsky age, strata(celltype)

* Depression scores at four visits
use blues, clear
mixed bdi bdi0 i.arm##c.month || patient:, reml

* Two nested levels: plots within blocks
use oats, clear
mixed yield nitrogen || block: || variety:
