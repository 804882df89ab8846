"""The commands that we know and do not run, in Stata's notation for abbreviations."""


def _names(text: str) -> list[str]:
    return text.split()


# They only draw, format, export or describe, so skipping them changes no figure.
SKIPPED = _names("""
    GRaph TWoway SCatter line HISTogram kdensity lowess qnorm pnorm qqplot marginsplot coefplot
    rvfplot rvpplot avplot avplots lvr2plot stcurve stphplot stcoxkm xtline tsline dotplot
    spikeplot stem grstyle putdocx putexcel putpdf esttab estout outreg outreg2 etable collect log
    cmdlog translate Describe codebook List BRowse inspect labelbook NOTEs lookfor export outsheet
    outfile MORe pause cls Help which pwd dir ls mkdir timer ssc net about Query stdescribe
    xtdescribe misstable discard estadd matlist svyset adopath sysdir memory sleep beep view
""")
# In Stata these leave results in r(), so an earlier command's must not be taken for theirs.
SKIPPED_WITH_RESULTS = _names("""
    Describe codebook inspect labelbook lookfor misstable stdescribe xtdescribe timer ESTimates
    esttab estout kdensity HISTogram
""")
# These would write a file, so a copy of it on disk may be out of date.
EXPORTS = _names("export outsheet outfile file")
SKIPPED_PAIRS = [
    ("sts", "Graph"), ("ERETurn", "LIst"), ("MAcro", "List"), ("MAcro", "DIr"),
    *(("ESTimates", word) for word in ("TABle", "STATs", "dir", "save", "title", "DEScribe")),
    *(("file", word) for word in ("open", "write", "close")),
]  # fmt: skip

# Models that we lack. The step is unchecked, and so is whatever uses its estimates.
OTHER_MODELS = _names("""
    anova manova areg reghdfe qreg sqreg bsqreg rreg tobit intreg truncreg heckman cnsreg mvreg
    sureg reg3 sem gsem nl gmm ml mlogit mprobit clogit cloglog exlogistic expoisson firthlogit
    gologit2 slogit fracreg betareg tpoisson tnbreg gnbreg ivprobit ivreg ivreg2 etregress
    eregress teffects stteffects streg stpm2 stpm3 stintreg stintcox mestreg metobit meintreg menl
    xtreg xtlogit xtprobit xtpoisson xtnbreg xtgee xtologit xtoprobit xttobit xtivreg xtgls gllamm
    arima newey prais meta metan mediate medeff paramed bootstrap bs jackknife permute svy bayes
    bayesmh stepwise sw nestreg fp mfp suest
""")

# Analyses that we lack and that leave the data and the last model alone.
OTHER_ANALYSES = _names("""
    oneway loneway kwallis ranksum signrank signtest median spearman ktau pwcorr pcorr swilk
    sfrancia sktest ksmirnov sdtest robvar prtest prtesti bitest bitesti ttesti ztest tabi cs csi
    cc cci ir iri mcc mcci mhodds tabodds kap kappa icc alpha centile ameans tabstat table dtable
    table1 table1_mc tab1 tab2 mean proportion ratio total pwmean pwcompare esize roctab roccomp
    lroc lfit lstat vif linktest hausman brant testnl sampsi stpower ltable strate stptime stir
    stsum stmh xtsum xttab nptrend power estat
""")

# Never executed, whatever follows them.
FORBIDDEN = _names("""
    SHell xshell winexec erase rm rmdir copy python mata java javacall plugin odbc jdbc unzipfile
    zipfile filefilter file
""")
