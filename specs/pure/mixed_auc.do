* Section 12.7: each arm's area from the means of a mixed model, and their difference.
* time is 0 at baseline, 1 just before the intervention, and 2 to 13 in weeks 1 to 12.

mixed health ibn.arm#ibn.time, noconstant || id:, vce(cluster centre)

* The trapezoids' weights. From randomisation, each arm waits for its own mean time.
egen first_row = tag(id)
forvalues a = 0/1 {
    local area`a' (_b[`a'.arm#1.time] + _b[`a'.arm#13.time]) / 2
    forvalues t = 2/12 {
        local area`a' `area`a'' + _b[`a'.arm#`t'.time]
    }
    egen double mean_wait`a' = mean(cond(first_row & arm == `a', wait, .))
    local w = mean_wait`a'[1]
    local waiting `w' * (_b[`a'.arm#0.time] + _b[`a'.arm#1.time]) / 2
    local average`a' (`waiting' + `area`a'') / (`w' + 12)
}
nlcom (area0: `area0') (area1: `area1') (area: (`area1') - (`area0')) ///
    (average0: `average0') (average1: `average1') (average: `average1' - `average0')
