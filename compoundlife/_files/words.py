"""What people call things, in several languages. Words are compared as `key` gives them."""

from __future__ import annotations

import re
import unicodedata


def key(text: str) -> str:
    """Return the form in which names are compared."""
    return " ".join(
        unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split()
    )


def _set(text: str) -> frozenset[str]:
    return frozenset(key(word) for word in text.split(","))


def _any(words: frozenset[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=len, reverse=True)))


def names(pattern: re.Pattern[str], name: str) -> bool:
    """Tell whether a column's name has such a word, in camel case too."""
    return bool(pattern.search(key(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))))


#: Cells that are empty in all but appearance, and those that say a value is unknown.
BLANK = _set(",-,--,–,—,*")
MISSING = BLANK | _set("na,n/a,n.a.,nan,nat,null,none,.,?")

TRUE = _set("1,true,t,yes,y,wahr,vrai,verdadero,vero,ja,oui,si,sí,sì,sim,tak,да,是")
FALSE = _set("0,false,no,n,falsch,faux,falso,nein,non,não,nee,nej,nie,нет,否")
FAILED = _set(
    "failed,failure,fail,event,dead,died,death,broken,broke,fractured,faulty,ausgefallen,"
    "ausfall,defekt,défaillant,défaillance,panne,en panne,rompu,fallo,falla,fallado,falha,"
    "falhou,guasto,отказ,故障,失效"
)
RUNNING = _set(
    "s,c,censored,right "
    "censored,suspended,suspension,susp,survived,survivor,surviving,alive,runout,run-out,"
    "run out,running,still running,in service,working,operating,active,ok,"
    "intact,not failed,no failure,unfailed,ongoing,zensiert,in betrieb,läuft,intakt,"
    "durchläufer,censuré,suspendu,en service,censurado,suspendido,en servicio,funcionando,"
    "em serviço,in servizio,sospeso,работает,正常,運転中"
)
#: In the name of a yes/no column, these may make yes mean that the unit has not failed.
SURVIVING = re.compile(
    r"cens|zens|susp|surviv|superviv|sobreviv|überleb|alive|living|run.?out|running|servic|"
    r"servi[zç]|working|works|operat|fun[ck]tion|funcion|fonction|betrieb|läuft|"
    r"inta[ck]t|a[ck]tiv|"
    r"actif|healthy|unfail|unbroken|ongoing|remain|виж|жив|работ|исправ|存活|生存|正常|"
    r"\b(ok|okay|good|up|pass|passed|not|no|non|nicht|kein|ohne|sans|sin|free|still|in use|"
    r"viv[oa]|vivant|lebt|io|i\.o)\b"
)
#: The names of a column of states.
STATES = re.compile(r"fail|status|state|event|cens|susp|ausfall|ausgef|zustand|état|estado")

SUMS = _set(
    "total,totals,subtotal,sub-total,sub total,grand total,sum,summe,gesamt,gesamtsumme,"
    "insgesamt,zwischensumme,somme,sous-total,totaux,suma,soma,totale,somma,totaal,totalt,"
    "summa,razem,celkem,итого,всего,сумма,合计,总计,合計,総計,小計,합계,σ"
)
MEANS = _set(
    "mean,average,avg,mittelwert,mittel,durchschnitt,moyenne,promedio,media,média,"
    "gemiddelde,"
    "medelvärde,średnia,среднее,平均,平均值,평균"
)
_STATISTICS = _set(
    "sd,s.d,std,stdev,stddev,st dev,st.dev,st. dev,standard deviation,standard "
    "error,variance,mtbf,mttf,stabw,standardabweichung,écart "
    "type,écart-type,desviación,desvio,标准差,標準偏差"
)
#: These are also the names of levels, such as a maximum load.
_WEAK = _set(
    "min,max,minimum,maximum,median,médiane,mediana,count,n,range,cv,cov,se,sem,anzahl,"
    "nombre,"
    "b10,skewness,kurtosis"
)
SUMMARY = re.compile(rf"(?<!\w)({_any(SUMS | MEANS | _STATISTICS)})(?!\w)")
WEAK_SUMMARY = re.compile(rf"^({_any(_WEAK)})(?![\w/-]|[ .]*\d)")
#: The first word of a remark, and the words that make a value approximate.
NOTE = re.compile(
    r"(notes?|source|remarks?|comments?|hinweis|anm|nota|page|seite)\b", re.IGNORECASE
)
HEDGES = re.compile(
    r"\b(ap?prox\w*|about|around|roughly|circa|ca|est|estimated|over|under|at least|"
    r"more than|less than|etwa|über|environ|env)\b\.?",
    re.IGNORECASE,
)

#: The names of columns that label units, of those that label groups, of dates and of lives.
SERIAL = re.compile(
    r"seri[ae]|série|^#|\b(id|ids|sn|s/n|no|nr|num|n°|nº|number|nummer|numéro|número|"
    r"index|row|"
    r"specimen|sample|probe|item|part|patient|subject|asset|tag|vin|code|номер)\b|^unit$|"
    r"编号"
)
LOT = re.compile(
    r"\b(lots?|batch|charge|los|lote|lotto|heat|cavity|supplier|vendor|site|plant|line|"
    r"machine|"
    r"operator|rig|group|centre|center|партия)(?![a-z])"
)
DATE = re.compile(
    r"\b(dated?|datum|fecha|дата|installed|removed|shipped|timestamp)\b|^year$|日期"
)
LIFE = re.compile(
    r"time|li[fv]e|hour|cycle|durat|duré|dauer|zeit|stund|heure|hora|temps|tiempo|mile|"
    r"strength|"
    r"\b(days|weeks|months|years|age|km|h|hrs|ttf)\b"
)
#: The names of columns of counts, and of ages at entry.
COUNT = re.compile(
    r"^(n|no of \w+|number( (of|in) \w+)?|units|weights)$|\b(qty|quantity|counts?|freq|"
    r"frequency|pcs|pieces|anzahl|menge|stück|stückzahl|quantité|effectif|cantidad)\b"
)
ENTRY = re.compile(r"entry|entered|trunc|eintritt|entrée|entrada|\b(start|initial|first)")
SHIPPED = re.compile(
    r"ship|sold|sales|qty|quantity|units|produ|deliver|menge|stück|geliefert|livr|vend|envi"
)

#: Hours in each unit of time.
HOURS = {
    word: hours
    for hours, text in {
        1 / 3600: "seconds,second,s,sec,secs,sek,sekunden,secondes,segundos,с,сек,秒",
        1 / 60: "minutes,minute,min,mins,minuten,minutos,minuti,мин,分",
        1.0: "hours,hour,h,hr,hrs,std,stunde,stunden,heure,heures,hora,horas,ore,uur,ч,"
        "часов,小时,時間",
        24.0: "days,day,d,tag,tage,j,jour,jours,día,días,dia,dias,giorni,dagen,дней,сут,"
        "天,日",
        168.0: "weeks,week,w,wk,wks,woche,wochen,semaine,semaines,semana,semanas",
        730.5: "months,month,mo,mos,monat,monate,mois,mes,meses,mesi,мес",
        8766.0: "years,year,y,yr,yrs,jahr,jahre,an,ans,año,años,anos,anni,лет,年",
    }.items()
    for word in _set(text)
}
UNITS = frozenset(HOURS) | _set(
    "cycles,cycle,cyc,kcycles,kilocycles,zyklen,lastwechsel,ciclos,km,mi,miles,m,mm,µm,"
    "ms,rev,revs,"
    "mpa,gpa,kpa,pa,psi,ksi,bar,n,kn,nm,n/mm2,kg,lb,lbf,v,kv,°c,°f,k,%,pcs,landings,starts"
)
#: The words of a date besides its month.
DATE_WORDS = re.compile(
    r"st|nd|rd|th|er|of|de|del|г|года|[年月日년월일]|(mon|tue|wed|thu|fri|sat|sun|lun|mer|jeu|ven|"
    r"sam|dim|die|mit|don|fre|son)\w*|mo|di|mi|do|fr|sa|so|mardi"
)
_MONTHS = (
    "jan,jän,ene,gen,янв feb,fév,fev,фев mar,mär,mrz,maa,mrt,мар apr,avr,abr,апр "
    "may,mai,mag,mei,maj,мая,май jun,juin,giu,июн jul,juil,lug,июл aug,aoû,aou,ago,авг "
    "sep,set,сен oct,okt,ott,out,окт nov,ноя dec,dez,déc,dic,дек"
)
MONTHS = {
    word: month for month, text in enumerate(_MONTHS.split(), 1) for word in _set(text)
}
