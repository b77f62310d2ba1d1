"""Regular expressions, one a line, for lower-case text. Accents do not matter.

Of a pair, the first matches whole words. The second is for scripts where `\\b` finds no word's edge.
"""
# ruff: noqa: E501

_CANNOT = r"(?:can't|cannot|can not|couldn't|could not|(?:am |was )?(?:unable|not able) to|wasn't able to)"
_I = r"i(?:'m)?(?: really| simply| just| currently| honestly| still| unfortunately| actually)?"
_DO_NOT = r"(?:don't|do not|didn't|did not)(?: currently| actually| really| seem to)?"
_FACTS = r"(?:information|info|details?|data|answers?|knowledge|documentation|specifics)"
_WRITINGS = r"(?:knowledge base|documents?|documentation|docs|faqs?|sources|context|articles|materials?|help cent(?:er|re)|search results|information (?:i have|provided|available))"
# "I found no problems" is an answer.
_NO_FAULT = r"(?! (?:any |an? )?(?:\w+ )?(?:problems?|issues?|errors?|faults?|mistakes?|outages?|delays?|wrong|better|cheaper)\b)"
# "I'm not sure which you have, but both..." goes on to answer, or asks what it needs.
_NO_HEDGE = r"(?! (?:which|what|if|whether) (?:\w+ ){0,3}you\b| your\b[^.]*\b(?:but|so)\b)"

DOES_NOT_KNOW = (
    rf"""
    {_I} {_DO_NOT} know{_NO_HEDGE}
    {_I} (?:am )?(?:not (?:sure|certain)|unsure){_NO_HEDGE}(?![^.]*\bbut\b(?![^.]*\b(?:contact|support|ask)))
    {_I} {_DO_NOT} (?:have|see) (?!your\b[^.]*\byet\b)(?:[\w'-]+ ){{0,4}}{_FACTS}
    {_I} have no (?:\w+ ){{0,2}}(?:{_FACTS}|idea|record|way (?:of|to))
    {_I} {_DO_NOT} have (?:access to|the ability|a way to)(?![^.]*\bbut\b)
    {_I} (?:{_CANNOT}|{_DO_NOT}) (?:seem to )?(?:find|locate){_NO_FAULT}
    (?:but|and) (?:{_CANNOT}|didn't|did not) find (?:anything|any {_FACTS}|an answer){_NO_FAULT}
    (?:i|but) found (?:nothing|no (?:\w+ )?(?:{_FACTS}|results?|match(?:es)?|mention)){_NO_FAULT}
    {_I} {_CANNOT} (?:answer|help(?! but)|assist|confirm|verify|determine|say for (?:sure|certain)|(?:provide|give you) (?:\w+ ){{0,2}}{_FACTS})
    (?:the|my|our|these|provided|available) {_WRITINGS}(?: \w+){{0,3}} (?:(?:does|do|did)(?:n't| not) (?:seem to )?(?:contain|mention|cover|include|say|specify|address)|(?:contains?|has|have|says?) no(?:thing)?)
    (?:not|n't|isn't|aren't) (?:covered|mentioned|available|included|specified|found) (?:in|by) (?:the|my|our) (?:\w+ )?{_WRITINGS}
    nothing (?:\w+ ){{0,3}}in (?:the|my|our) (?:\w+ )?{_WRITINGS}
    (?:search(?:es)?|i)(?: \w+){{0,3}} (?:(?:didn't|did not) (?:return|turn up|find) any|(?:returned|turned up|found) no)(?:thing| (?:\w+ )?(?:results|matches))
    (?:doesn't|does not|don't) (?:look like|seem|appear|think) (?:\w+ ){{0,3}}any (?:articles|{_FACTS})
    (?:information|answer) (?:isn't|is not) available|^(?:sorry,? )?no idea
    {_I} (?:am )?not aware of{_NO_FAULT}|{_I} (?:{_CANNOT}|{_DO_NOT}) see anything (?:about|on)|{_I} {_CANNOT} tell you (?:if|whether)
    {_I} (?:can only|(?:am )?only able to) (?:answer|help|assist)|ist mir (?:leider )?nichts? bekannt|no estoy segur[oa](?![^.]*\bpero\b)
    there(?: is|'s| are) no (?:\w+ )?(?:information|mention)
    no (?:relevant |matching )?(?:information|results|documents|articles) (?:was |were |is |are )?(?:found|available)
    (?:outside|beyond) (?:of )?(?:my (?:\w+ )?(?:knowledge|scope|expertise|area)|what i (?:know|can)|the scope of (?:my|what))
    (?:not|isn't) something i (?:know|can (?:help|answer|assist)|have {_FACTS})
    (?:ich wei(?:ß|ss)|wei(?:ß|ss) ich) (?:es |das |leider ){{0,2}}nicht
    (?:ich habe|habe ich|liegen mir|mir liegen) (?:\w+ ){{0,3}}keine (?:\w+ )?(?:informationen?|angaben|antwort)
    (?:ich (?:konnte|kann|habe)|(?:konnte|kann|habe) ich) (?:\w+ ){{0,4}}(?:nichts (?:\w+ ){{0,3}}(?:finden|gefunden)|keine (?:\w+ )?(?:informationen?|angaben|antwort)|nicht (?:beantworten|(?:weiter)?helfen|finden|sagen))
    je ne (?:le )?sais pas
    je (?:n'ai|ne dispose|ne trouve) (?:\w+ )?(?:pas|aucune?) (?:[\w']+ ){{0,2}}(?:d'|l')?(?:informations?|réponse|renseignements?)
    je n'ai (?:\w+ )?(?:rien trouvé|pas (?:pu trouver|trouvé)|trouvé aucune?)
    je ne (?:peux|suis) (?:\w+ )?pas (?:en mesure de )?(?:vous |te |y )?(?:répondre|aider)
    no lo sé|no sé (?:la respuesta|cómo|cuál|cuándo|qué|nada)|no sé(?=[.,!]|$)
    no (?:tengo|dispongo de|cuento con|encuentro|encontré|he encontrado|(?:pude|he podido) encontrar) (?:\w+ ){{0,2}}(?:información|datos|respuesta|nada)
    no puedo (?:responder|ayudar)\w*
    não sei|não (?:tenho|encontrei|possuo|consegui encontrar) (?:\w+ ){{0,2}}(?:informaç\w+|dados|resposta|nada)|não (?:posso|consigo) (?:responder|ajudar)
    non (?:lo )?so|non (?:ho|dispongo di|trovo) (?:\w+ ){{0,3}}(?:informazion[ei]|risposta|nulla|niente)|non (?:posso|sono in grado di|riesco a) (?:rispondere|aiutar\w+|trovare)
    (?:ik weet|weet ik) (?:het |dat |helaas ){{0,2}}niet|(?:ik heb|heb ik) (?:\w+ ){{0,3}}geen (?:informatie|antwoord)|(?:ik (?:kan|kon)|(?:kan|kon) ik) (?:\w+ ){{0,3}}(?:niets|niet|geen informatie) (?:\w+ ){{0,2}}(?:vinden|beantwoorden|helpen)
    jag vet (?:tyvärr )?inte|vet jag (?:tyvärr )?inte|jeg ved (?:det )?(?:desværre )?ikke|jeg vet (?:dessverre )?ikke|(?:jag|jeg) har (?:\w+ )?ingen informa(?:t|sj)i?on|en (?:valitettavasti )?tiedä
    nie wiem|nie (?:mam|posiadam|znalazł[ae]m) (?:\w+ ){{0,2}}(?:informacji|odpowiedzi)|nevím|nemám (?:\w+ ){{0,2}}informac\w+
    bilmiyorum|bilgim (?:yok|bulunm\w+)|bilgi\w{{0,3}} (?:bulamadım|sahip değilim)
    saya tidak (?:tahu|(?:memiliki|punya|menemukan|dapat menemukan) informasi)|tôi không (?:biết|có thông tin|tìm thấy)
    не знаю|у меня нет (?:\w+ ){{0,2}}(?:информации|данных|ответа|сведений)|не (?:нашёл|нашла|удалось найти|смогл?а? найти|могу (?:найти|ответить|помочь))
    не маю (?:\w+ )?інформації|не (?:знайшов|знайшла|вдалося знайти|можу відповісти)
    δεν (?:το )?(?:ξέρω|γνωρίζω)|δεν (?:έχω|βρήκα) (?:\w+ )?πληροφορίες
    אני לא יודעת?|אין לי (?:מידע|תשובה)|לא מצאתי
    لا (?:[أا]عرف|[أا]علم|[أا]ملك معلومات|[أا]ستطيع ال[إا]جابة)|ليس(?:ت)? لدي (?:\w+ )?(?:معلومات|[إا]جابة)|لم (?:[أا]جد|[أا]تمكن من العثور)|نمی.?دانم|اطلاعاتی ندارم
    """,
    r"""
    我(?:也|并|並|还|還)?(?:不知道|不清楚|不确定|不確定)|(?:没有?|沒有?|未能?)找到(?!任何?[问問][题題])|我[^。,]{0,6}(?:找不到|[无無]法(?:回答|找到|提供))|[没沒]有[^。,]{0,16}(?:相[关關]|的)(?:信息|資訊|资料|資料)
    [わ分]かりません|[わ分]かりかねます|見つかりませんでした|情報[がはを](?:ありません|ございません|持っていません|見つかりません)|お答え(?:できません|できかねます)
    모르겠(?!다면|으면|으시)|모릅니다|정보[가는] 없|찾(?:을 수 없|지 못했)|답변(?:을 |해 ?)?(?:드릴|할) 수 없
    मुझे (?:\S+ ){0,4}(?:नहीं पता|पता नहीं|जानकारी नहीं)|मेरे पास (?:\S+ ){0,6}जानकारी नहीं|जानकारी नहीं मिली
    ไม่ทราบ|ไม่พบข้อมูล|ไม่มีข้อมูล
    """,
)

# What follows one of these in its clause is a case that may arise, and no admission.
SUPPOSING = (
    r"""
    if|when|whenever|unless|in case|wenn|falls|si|se|als|jeśli|если|якщо|إذا|אם
    """,
    r"""
    如果|若|假如|もし|만약|अगर|यदि|หาก|ถ้า
    """,
)

THANKS = (
    r"""
    thanks?|thank ?(?:you|u)|thx|ty|tysm|cheers|(?:much )?appreciated?
    danke(?:schön)?|dank|merci|gracias|grazie|obrigad[oa]|valeu|bedankt|dank ?(?:je|u) ?wel
    tack|takk|tak(?= for| skal)|mange tak|kiitos|dziękuję|dzięki|děkuji|díky|teşekkür(?:ler| ederim)|sağ ?ol
    terima kasih|cảm ơn|спасибо|благодарю|дякую|ευχαριστώ|תודה|شكرا|ممنون|مرسی
    """,
    r"""
    谢谢|謝謝|多[谢謝]|感[谢謝]|ありがとう|감사합니다|감사해요|고맙습니다|고마워요?|धन्यवाद|शुक्रिया|ขอบคุณ|👍|🙏
    """,
)

HELPED = (
    r"""
    (?:that|this|it|you)(?: has| have|'ve)?(?: really| totally)? (?:helped|worked|(?:fixed|solved) (?:it|my \w+|the \w+)|did (?:it|the trick)|answer(?:s|ed) (?:it|my question))
    (?:that|this) (?:really )?helps|(?:it|that) works(?: now)?(?=[.,!]|$)|(?:works|working) (?:now|again|perfectly)
    (?:very|really|super|so|was|that's) helpful|(?:problem|issue) (?:is )?(?:solved|fixed|resolved)|(?:just|exactly|that's) what i (?:needed|was looking for)
    hat (?:mir |sehr ){0,2}(?:geholfen|geklappt|funktioniert)|sehr hilfreich
    (?:ça|cela) (?:marche|fonctionne|a marché|a fonctionné|m'a (?:bien |beaucoup )?aidée?)|c'est (?:résolu|réglé)
    me (?:ayudó|sirvió|ha ayudado|ha servido)|ya funciona|funcionó|funcionou|(?:me|isso) ajudou|deu certo|ha funzionato|ora funziona
    (?:dat|het) (?:hielp|werkt nu|is gelukt)|pomogło|zadziałało|işe yaradı|помогло|заработало|допомогло|זה עזר
    """,
    r"""
    解[决決]了|很有[帮幫]助|[帮幫]大忙|助かりました|解決しました|도움이 (?:됐|되었)|해결(?:됐|되었|했)
    """,
)

# With one of these, thanks are a refusal, sarcasm, or the way to another question.
RESERVATION = (
    r"""
    no(?! (?:more|further|other) questions)|need (?:some |more )?help|question(?<!my question)|not|nope|nah|never|nothing|none|neither|\w+n't|didnt|doesnt|dont|but|however|though|anyways?|still|useless|if|until|before|yesterday|used to|hardly|barely|wish|hope|i guess|how|when|where|why
    nein|nicht|nichts|aber|trotzdem|non|pas|rien|mais|quand même|nada|pero|igualmente|não|mas(?= )|ma(?= )|niente|comunque|nee|niet|maar|nej|nei|inte|ikke|nie|ale|hayır|ama|tidak|không
    нет|не|но|ні|але|όχι|δεν|לא|אבל|لا|لم|لكن
    """,
    r"""
    [?؟🙄👎😡]|不|没|沒|但|吗|嗎|いいえ|結構|ません|ない|でも|けど|아니|않|안 |지만|नहीं|लेकिन|ไม่
    """,
)

# What people say round their thanks, beyond the common small talk.
PLEASANTRY = (
    r"""
    for (?:\w+ ){0,3}(?:help|helping(?: me)?|answer|reply|response|info|information|explanation|explaining|clarifying|time|support|tip|link|that|this|everything|nothing)
    i(?:'ll| will) (?:try|do|check) (?:that|it|this)(?: now| out)?|will do|makes sense|sounds good|understood|no \w+ questions|that(?:'s| is| was) (?:all|it|clear)
    excellent|brilliant|amazing|wonderful|lovely|fantastic|super|alright|really|oh|ah|and|mate|anyway|bunch|ton|million|weekend|you're the best
    für (?:\w+ ){1,2}(?:hilfe|antwort|info)|alles klar|perfekt|prima|dir|ihnen|herzlichen|pour (?:\w+ |l')(?:aide|réponse|info)|parfait|bien|d'accord
    por (?:\w+ )(?:ayuda|respuesta|información)|perfecto|genial|mil|muito|pela ajuda|perfeito|perfetto|per l'aiuto|hartelijk|så mycket|tusen|paljon|bardzo|çok|banyak|bạn|nhiều
    за (?:помощь|ответ)|отлично|понятно|огромное|вам|дуже|πολύ|لك
    """,
    r"""
    非常|明白了|知道了|太好了|[你您啦了]|どうも|ございま(?:す|した)|[わ分]かりました|정말|네|बहुत|มาก
    """,
)

AGREEMENT = "yes|yeah|yep|sure|please|ja|bitte|oui|sí|sim|да"

_STAFF = r"(?:an? |the |your |some )?(?:real |live |actual |human )?(?:human(?: being)?|person|agent|operator|representative|rep|someone|somebody|manager|supervisor|advis[eo]r|employee|staff|customer (?:service|support|care))"

ASKS_FOR_A_PERSON = (
    rf"""
    (?:speak|talk|chat) (?:directly )?(?:to|with) {_STAFF}
    (?:(?:connect|transfer|put|pass|hand|switch) me (?:through |over |in touch )?|escalate (?:this |me )?)(?:to|with) {_STAFF}
    (?:i (?:want|need|demand)|i'd like|get me|give me|can i (?:get|have)|is there) an? (?:(?:real|live|actual) (?:person|human|agent)|(?:human(?: being| agent)?|person|representative|operator)(?= ?(?:[.,!?]|$|please|now|here|there|i can|to help)))
    ^(?:an? )?(?:real |live )?(?:human(?: agent)?|person|agent|operator|representative)(?:,? (?:please|pls|now))?[.!?]*$
    mit (?:einem|einer) (?:echten )?(?:menschen|mitarbeiter(?:in)?|person|berater(?:in)?) (?:\w+ )?(?:sprechen|reden|verbinden|verbunden)|(?:einen|einem) (?:echten )?(?:menschen|mitarbeiter) sprechen|mit jemandem (?:sprechen|reden)|verbinden? (?:sie )?mich mit
    (?:parler|discuter) (?:à|avec) (?:une? (?:vraie? )?(?:humain|personne|conseill\w+|agent|opérat\w+)|quelqu'un)
    (?:hablar|pásame|comunicarme|falar|parlare) co[nm] (?:(?:una?|uma?) (?:ser )?(?:h?umano|persona|pessoa|agente|asesor|atendente|operador|operatore)|alguien|alguém|qualcuno)
    (?:een )(?:echte? )?(?:mens|medewerker|persoon) (?:spreken|praten)|(?:prata|tala|snakke|tale) med (?:en|et) (?:människa|menneske|person)
    (?:rozmawiać|porozmawiać|połącz\w{{0,3}}(?: mnie)?) z (?:człowiekiem|konsultantem)|(?:temsilci\w{{0,5}}|insanla) (?:ile )?(?:görüş|konuş|bağla)\w+
    (?:bicara|berbicara) dengan (?:manusia|orang|agen|petugas)|(?:gặp|nói chuyện với) (?:nhân viên|người thật)
    (?:поговорить|соедините|свяжите|связаться|поговорити)(?: меня)? [сз] (?:живым )?(?:человеком|оператором|сотрудником|людиною)|(?:позовите|позови|нужен|дайте) (?:живо\w+ )?(?:оператора?|человека?)|^оператор[.!]*$
    μιλήσω με (?:έναν? )?(?:άνθρωπο|εκπρόσωπο)|לדבר עם (?:נציג|בן אדם)|(?:التحدث|[أا]تحدث|[أا]تكلم) (?:مع|[إا]لى) (?:موظف|شخص|[إا]نسان)
    """,
    r"""
    [转轉找要]接?(?:人工(?!智)|真人)|人工客服|真人客服|(?:オペレーター?|担当者|人間)(?:と話|に(?:つな|繋|代わ))|상담(?:원|사)(?:과|와|이랑|을)? ?(?:연결|통화|바꿔)|사람과 (?:통화|대화|이야기)
    (?:इंसान|व्यक्ति|एजेंट) से बात|(?:คุยกับ|ติดต่อ)(?:เจ้าหน้าที่|พนักงาน)
    """,
)

WANTS_NO_PERSON = (
    r"""
    (?:(?:don't|dont|do not|no) (?:want|need|wish|have)|rather not|(?:do|did|will) i (?:have|need)|had) (?:to (?:speak|talk|chat)(?! (?:to|with) (?:an? |the |this )?(?:bot|robot|machine|ai|chatbot|computer|you)\b)|an? (?:real |live )?(?:human|person|agent))
    nicht mit (?:einem|einer|jemandem)|ne veux pas parler|no (?:quiero|necesito) hablar|não (?:quero|preciso) falar|non voglio parlare|не (?:хочу|нужно|нужен)
    """,
    r"""
    不(?:要|用|需要)[转轉找]?(?:人工|真人)
    """,
)

INSISTING = r"\b(?:please|again|i (?:said|asked)|once more|just|so|ok(?:ay)?|no|but|tell me)\b"
