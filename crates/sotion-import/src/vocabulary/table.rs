//! All that is known about vendors' exports, headers and values. This file is data only.
//!
//! Each text is a comma-separated list. Case, accents, spaces and punctuation make no difference.
//! To teach it an export, add its words here, or an entry to `EXPORTS` where the general words
//! would misread it. Then add a sample to `tests/exports`.

use super::kinds::{Export, Guard, Meaning, Standing};

/// The first export whose headers fit a file is taken.
pub const EXPORTS: &[Export] = &[
    Export {
        name: "results of sotion-import",
        headers: &["line", "email", "name", "paid", "outcome", "reason"],
        only_status_column: "outcome",
        statuses: &[
            (
                Standing::Good,
                "new, created, existing, created or existing, updated, repeated, invalid, failed, \
                 not updated, uncertain, not sent",
            ),
            (Standing::Skipped, "skipped, earlier"),
            (Standing::Void, "denied"),
        ],
        lists_purchases: true,
        guard: Some(Guard::Everywhere),
        ..Export::WHOLE
    },
    Export {
        name: "members from Sotion",
        headers: &["display name", "status", "verified", "paid"],
        ..Export::WHOLE
    },
    Export {
        name: "members from Ghost",
        headers: &[
            "tiers, products",
            "complimentary plan, stripe customer id, subscribed to emails",
        ],
        filled_for_payers: "tiers, products",
        guard: Some(Guard::Leading),
        ..Export::WHOLE
    },
    Export {
        name: "subscribers from Substack",
        headers: &["active subscription, stripe plan, emails opened 6mo"],
        // Someone who has stopped paying is a free reader like any other.
        ignored_columns: "expiry, expiration date, cancel date",
        ..Export::WHOLE
    },
    Export {
        name: "members from Patreon",
        headers: &["patron status"],
        ignored_columns: "access expiration",
        statuses: &[(Standing::Good, "pending")],
        ..Export::WHOLE
    },
    Export {
        name: "an audience from Mailchimp",
        headers: &["member rating, leid, euid"],
        ignored_columns: "gmtoff, dstoff, cc",
        ..Export::PLAIN
    },
    Export {
        name: "contacts from Google or Outlook",
        headers: &["email 1 value, email display name, email angezeigter name, email 2 address"],
        ..Export::WHOLE
    },
    Export {
        name: "a report from Zoom",
        headers: &["name original name, user name original name"],
        ..Export::WHOLE
    },
    Export {
        name: "members of a Google group",
        headers: &["group status"],
        // They have asked to join, and nobody has approved it.
        statuses: &[(Standing::Denied, "pending")],
        ignored_columns: "posting permissions",
        ..Export::WHOLE
    },
    Export {
        name: "sales from Gumroad",
        headers: &["purchase email", "buyer email, fully refunded"],
        name_column: "buyer name",
        // `Refunded?` is also set when only a part of the price was refunded.
        ignored_columns: "refunded, partial refund",
        statuses: PURCHASES,
        lists_purchases: true,
        ..Export::WHOLE
    },
    Export {
        name: "orders from Shopify",
        headers: &["financial status", "lineitem name, billing name"],
        // `Name` is the number of the order.
        name_column: "billing name",
        // The amount is also set for a partial refund, so only the status is read.
        ignored_columns: "refunded amount",
        statuses: PURCHASES,
        lists_purchases: true,
        ..Export::WHOLE
    },
    Export {
        name: "payments from Stripe",
        headers: &["amount refunded", "status"],
        // The amount is also set for a partial refund, so only the status is read.
        ignored_columns: "amount refunded, converted amount refunded, refunded date utc",
        statuses: PURCHASES,
        lists_purchases: true,
        ..Export::WHOLE
    },
    Export {
        name: "orders",
        headers: &["order status"],
        statuses: PURCHASES,
        lists_purchases: true,
        ..Export::PLAIN
    },
];

/// A subscription that is cancelled has lapsed, but an order that is cancelled gave nothing.
const PURCHASES: &[(Standing, &str)] = &[(
    Standing::Void,
    "cancelled, canceled, expired, abandoned, draft, checkout draft, failed, declined, void, \
     voided, refunded, reversed, disputed, revoked",
)];

/// Where vendors move the address of a person who asked to be deleted.
pub const DELETED_DOMAINS: &str = "deletion-request.substack.com, deleted.invalid, \
    anonymized.invalid, site.invalid";

/// The names that vendors give to such a person. These match whole, in any letter case.
pub const DELETED_NAMES: &[&str] =
    &["deleted user", "deleted account", "deleted member", "deactivated user", "banned user"];

/// The keys that always hold a list of people in JSON.
pub const JSON_WRAPPERS: &[&str] = &[
    "members",
    "data",
    "subscribers",
    "contacts",
    "users",
    "customers",
    "people",
    "records",
    "results",
];
/// The objects in which APIs keep a person's own fields.
pub const JSON_PREFIXES: &[&str] = &["attributes.", "fields.", "properties.", "profile."];

/// The headers of a summary that a report puts above its table of people.
pub const SUMMARY_HEADERS: &str = "meeting id, webinar id, topic";

// Headers

/// Only a whole header matches: `EMAIL_TYPE` is no address.
pub const HEADERS: &[(Meaning, &str)] = &[
    (
        Meaning::Address,
        "email, emails, email address, email addresses, mail, mail address, email id, \
         your email, your email address, \
         primary email, member email, subscriber email, customer email, contact email, user email, \
         purchase email, email 1 value, email adresse, mailadresse, adresse email, adresse mail, \
         adresse de messagerie, adresse électronique, courriel, correo, correo electrónico, \
         dirección de correo electrónico, endereço de email, indirizzo email, posta elettronica, \
         indirizzo posta elettronica, email adres, adres email, epost, epostadress, epostadresse, \
         eposta, sähköposti, sähköpostiosoite, почта, эл почта, электронная почта, \
         адрес эл почты, адрес электронной почты, メール, メールアドレス, 電子メール アドレス, \
         邮箱, 电子邮件, 电子邮件地址, 이메일",
    ),
    (
        Meaning::FullName,
        "name, full name, display name, member name, subscriber name, customer name, buyer name, \
         contact name, your name, first and last name, first name and last name, \
         name original name, user name original name, wie heißt du, wie heißen sie, anzeigename, \
         vollständiger name, nom, nom complet, nombre, nombre completo, nome, nome completo, naam, \
         volledige naam, namn, navn, nimi, imię i nazwisko, jméno, név, ad soyad, имя, фио, \
         полное имя, ім'я, όνομα, 名前, 氏名, 姓名, 이름, name first and last, first last name, \
         name and surname, vor und nachname, vorname und nachname, nom et prénom, prénom et nom, \
         nombre y apellido, nombre y apellidos, nome e cognome, nome e sobrenome, \
         voor en achternaam, jméno a příjmení, adı soyadı, nama, nama lengkap, họ và tên, họ tên, \
         お名前, 성명",
    ),
    (Meaning::SecondName, "user name, nickname, cardholder name, card name, shipping name"),
    (
        Meaning::PerhapsName,
        "member, contact, customer, client, person, student, attendee, participant, guest, donor, \
         who, who are you, mitglied, teilnehmer, kunde",
    ),
    (
        Meaning::FirstName,
        "first name, name first, first, given name, forename, fname, vorname, prénom, voornaam, \
         förnamn, fornavn, etunimi, imię, primeiro nome, ad, adı, eesnimi, keresztnév, prenume, \
         名",
    ),
    (
        Meaning::MiddleName,
        "middle name, additional name, weitere vornamen, deuxième prénom, segundo nombre, \
         secondo nome, tussenvoegsel, отчество",
    ),
    (
        Meaning::LastName,
        "last name, name last, last, family name, surname, lname, nachname, familienname, \
         nom de famille, apellido, apellidos, cognome, sobrenome, achternaam, efternamn, \
         efternavn, etternavn, sukunimi, nazwisko, příjmení, фамилия, прізвище, soyad, soyadı, sn, \
         perekonnanimi, vezetéknév, 姓",
    ),
    (
        Meaning::Paid,
        "paid, is paid, has paid, paying, is paying, payer, paid member, paid subscriber, \
         paid y/n, paid yes/no, active subscription, bezahlt, zahlend, payé, payant, pagado, \
         pago, pagato, betaald, betald, betalt, maksettu, opłacone, zaplaceno, оплачено, оплачен, \
         ödendi, 有料, 付费",
    ),
    (Meaning::PaidPlan, "paid status, patron status, subscription type"),
    (
        Meaning::SecondPaid,
        "is premium, premium member, paying member, paying customer, amount paid, paid amount, \
         total paid, dues paid, fee paid, valor pago, montant payé, importe pagado, \
         beitrag bezahlt, cotisation payée, abonné payant, membre payant, zahlendes mitglied, \
         is free, free member, free subscriber",
    ),
    (
        Meaning::PerhapsPaid,
        "type, status, plan, tier, membership, subscription, subscription status, payment status, \
         financial status, premium, member type, membership type, account type, subscriber type, \
         subscription tier, subscription plan, membership level, membership plan, level, payment",
    ),
];

/// A header that is not known as it stands is tried again without these words, so that
/// `What's your name?` and `First Name (Billing)` are found.
pub const HEADER_FILLERS: &str = "what, whats, s, is, your, please, enter, the, required, \
    optional, billing, customer, buyer, member, subscriber, contact, attendee, participant, \
    student, donor, guest, supporter, client, recipient, preferred, real, legal, tell, us, dein, \
    ihr, ihre, votre, ton, tu, su, attributes, fields, properties, profile, merge";

/// A header with one of these words, such as `Company name`, is not about a person's name.
pub const THINGS: &str = "company, organization, organisation, business, item, product, plan, \
    tier, event, campaign, course, group, list, file, form, team, school, city, street, country, \
    lineitem, variant, store, shop, site, domain, project, bank, class, tag, source, \
    membership, subscription";

/// A column may say who pays if its header has one of these words.
pub const PAYMENT_WORDS: &str = "paid, pays, paying, premium, plan, plans, tier, tiers, \
    pledge, dues, comped, bezahlt, zahlend, payant, payé, pago, pagado, pagante, pagato, betaald, \
    betalend, contributie, mensalidade, abbonamento, plano, abo, abonnement, tarif, beitrag, \
    mitgliedsbeitrag, cotisation, cuota";
/// A column may say who pays if its whole header is one of these.
pub const PAYMENT_HEADERS: &str = "membership, membership level, membership levels, \
    membership type, subscription, subscriptions, subscription status, subscription level, \
    payment, payment status, billing status, financial status, amount, price, fee, donation, \
    total spent, total spend, revenue, mrr, lifetime value, active subscriptions, \
    has subscription, has active subscription, subscription active, pro, is pro, is payer, donor, is donor, \
    supporter, is supporter, patron, is patron, sponsor, is sponsor, vip, is vip, purchased, \
    has purchased, subscription id, stripe subscription id, betrag, zahlt, montant, importe, \
    memberships, active memberships, membership name, subscription name, payments, last payment, \
    last payment date, first payment date, next payment date, payment date, next billing date, \
    billing interval, billing period, billing cycle, zahlungsstatus, mitgliedschaft, suscripción, \
    assinatura";
/// A column of numbers may say who pays if its header has one of these words.
pub const AMOUNT_WORDS: &str = "amount, price, fee, fees, spent, spend, revenue, payment, \
    donation, donated, contribution, spende, składka, 会費, 会费, gross, ltv, betrag, preis, \
    umsatz, montant, prix, importe, monto, precio, valor, importo, bedrag, belopp, kwota, сумма, \
    金額, 金额";
/// Under these headers, a yes may mean that the person pays.
pub const PERIODS: &str = "monthly, yearly, annual, lifetime, recurring, comp, complimentary";
/// Under these headers, a yes means that the person does not pay.
pub const NOT_PAYING_HEADERS: &str = "free, is free, free member, free subscriber, free plan, \
    free tier, unpaid, is unpaid, not paid, non paying, unbezahlt, kostenlos, gratuit, gratis";
/// A column of tags may say who pays if it has one of these.
pub const PAID_TAGS: &str = "paid, paying, paid member, paid subscriber, paying member";
/// A column such as `Status` may say who pays if it has one of these values, which are about bills.
pub const BILLING_STATUSES: &str = "past due, overdue, delinquent, unpaid, not paid, trialing, \
    on trial, in trial, incomplete expired, non renewing";

// Who may enter

/// These words keep a row out, whichever column they are in.
pub const DENIALS: &str = "banned, blocked, suspended, deleted, refunded, revoked, chargeback, \
    charged back, chargedback, blacklisted, blocklisted, denylisted, expelled, kicked, kicked out, \
    barred, fraudulent, spammer, gesperrt, gelöscht, gebannt, blockiert, erstattet, rückerstattet, \
    zurückerstattet, ausgeschlossen, banni, bannie, bloqué, bloquée, suspendu, suspendue, \
    supprimé, supprimée, remboursé, remboursée, révoqué, baneado, bloqueado, bloqueada, \
    suspendido, suspendida, eliminado, eliminada, reembolsado, revocado, expulsado, banido, \
    suspenso, excluído, bannato, bloccato, sospeso, eliminato, rimborsato, revocato, geblokkeerd, \
    verbannen, geschorst, verwijderd, terugbetaald, blockerad, avstängd, raderad, återbetald, \
    zablokowany, zbanowany, usunięty, заблокирован, забанен, удалён, estornado, expulso, espulso, \
    espulsa, bloccata, sospesa, spärrad, blokeret, blokkert, utestengt, slettet, refunderet, \
    refundert, estetty, poistettu, hyvitetty, zawieszony, zablokován, zablokovaný, smazán, \
    engellendi, engellenmiş, yasaklandı, silindi, iade edildi, заблоковано, 利用停止, 削除済み, \
    返金済み, ブロック済み, 封禁, 已封禁, 已删除, 已退款, 차단됨, 삭제됨, 환불됨";

/// These words, like those of `DENIALS`, hint at a denial. In an unknown header or in any cell,
/// such as a note, they leave the row open.
pub const DENIAL_HINTS: &str = "ban, bans, refund, refunds, suspension, deletion, revocation, \
    chargebacks, blacklist, blocklist, denylist, declined, denied, rejected, deactivated, \
    terminated, fraud, sperre, sperrung, sperrgrund, erstattung, rückerstattung, remboursement, \
    reembolso, rimborso, disabled, deactivation, removed, removal, termination, rejection, \
    lockout, disputed, disputes, restricted, entzogen";

/// In a note, these words and pairs of words leave the row open too.
pub const REMARKS: &str = "cancelled, canceled, expired, lapsed, resigned, inactive, former, \
    deceased, unpaid, overdue, probation, remove, revoke, suspend, no longer, not let, not add, \
    not import, not admit, not invite, not renewed, not approved, no access, pending approval, \
    awaiting approval, has left, left the, ausgetreten, gekündigt, abgelaufen, ehemalig, \
    verstorben, résilié, expiré, annulé, cancelado, caducado, opgezegd";

/// These have their full meaning only in a status column, or as the header of a yes/no column.
pub const STATUSES: &[(Standing, &str)] = &[
    (
        Standing::Denied,
        "denied, declined, rejected, refused, not approved, disputed, dispute, refund, \
         full refund, ban, suspension, deletion, removed, disabled, deactivated, deprovisioned, \
         terminated, excluded, fraud, delete, remove, exclude, blacklist, blocklist, do not import, trash, \
         trashed, erased, anonymized, anonymised, deceased, no access, abgelehnt, deaktiviert, \
         entfernt, widerrufen, verstorben, refusé, rejeté, désactivé, exclu, \
         radié, rechazado, denegado, desactivado, recusado, rifiutato, \
         disattivato, geweigerd, afgewezen, inhabilitado, deshabilitado, desativado, \
         rejeitado, gedeactiveerd, nekad, avvist, afvist, hylätty, odrzucony, reddedildi, \
         отклонён, отключён, 已禁用, 禁用, 已拒绝",
    ),
    (
        Standing::Lapsed,
        "inactive, not active, lapsed, expired, cancelled, canceled, cancellation, cancel, ended, \
         churned, former, past, ex, left, resigned, withdrawn, quit, alumni, archived, dormant, \
         paused, on hold, past due, overdue, delinquent, unpaid, not paid, not renewed, \
         incomplete, incomplete expired, trial expired, trial ended, inaktiv, abgelaufen, \
         gekündigt, ausgetreten, ehemalig, storniert, inactif, expiré, résilié, annulé, ancien, \
         inactivo, inactiva, caducado, vencido, cancelado, baja, inativo, inattivo, scaduto, \
         annullato, inactief, verlopen, opgezegd, geannuleerd, nieaktywny, неактивен, churn, \
         austritt, austrittsdatum, kündigung, kündigungsdatum, date de résiliation, \
         date de sortie, dado de baja, fecha de baja, expirado, neaktivní, pasif, päättynyt, 退会, \
         期限切れ, 已过期, 已取消",
    ),
    (
        Standing::Unclear,
        "pending, pending approval, awaiting approval, pending review, under review, unapproved, \
         applied, requested, unconfirmed, not confirmed, unverified, unactivated, invited, \
         waitlist, waitlisted, not attending, failed, void, voided, reversed, block, locked, \
         locked out, closed, spam, invalid, ausstehend, eingeladen, fehlgeschlagen, en attente, \
         invité, échoué, pendiente, fallido, pendente, in attesa, mislukt",
    ),
    // These are about mail, or about someone who keeps their access for now.
    (
        Standing::Good,
        "unsubscribed, unsubscribe, unsub, not subscribed, non subscribed, never subscribed, \
         opted out, opt out, do not contact, do not email, no email, cleaned, clean, bounced, \
         bouncing, bounce, hard bounce, hard bounced, soft bounce, soft bounced, undeliverable, \
         complained, complaint, junk, marked as spam, suppressed, transactional, cold, validating, \
         needs attention, abgemeldet, désabonné, désinscrit, desuscrito, disiscritto, afgemeld, \
         uitgeschreven, pending cancellation, pending cancel, pending renewal, non renewing, \
         not renewing, partially refunded, partial refund, partially paid, authorized, uncaptured",
    ),
    (
        Standing::Good,
        "active, current, ok, good, good standing, valid, enabled, activated, approved, accepted, \
         allowed, granted, confirmed, verified, subscribed, registered, joined, enrolled, new, \
         renewed, reactivated, regular, normal, member, subscriber, customer, user, guest, owner, \
         manager, admin, administrator, moderator, editor, staff, honorary, contributor, student, \
         instructor, teacher, organizer, host, presenter, panelist, attendee, participant, \
         shop manager, in good standing, trial, trialing, on trial, in trial, complete, completed, \
         processing, succeeded, success, successful, captured, settled, fulfilled, shipped, \
         delivered, attending, attended, going, checked in, aktiv, mitglied, abgeschlossen, actif, \
         membre, activo, activa, miembro, ativo, attivo, actief, aktywny, активен, full, aprovado, \
         aprobado, approuvé, completo, completado, genehmigt, freigegeben, aktiivinen, aktivní, \
         aktif, 有効, 正常",
    ),
];

/// A column that has this status among others is a status column, whatever its header.
pub const ACTIVE: &str = "active, aktiv, actif, activo, ativo, attivo, actief, aktywny, aktivní, \
    aktif, aktiivinen, активен";

/// The headers of yes/no columns in which a no gives this standing.
pub const PERMISSIONS: &[(Standing, &str)] = &[
    (
        Standing::Denied,
        "access, has access, can access, allow access, can log in, allow login, can sign in, keep, \
         import, zugang, zugriff, accès, accès autorisé, acceso, acesso, accesso, toegang, åtkomst, \
         dostęp, доступ",
    ),
    // Some programs leave these off for everyone, where nobody has to be approved.
    (
        Standing::Unclear,
        "approved, approval, enabled, allowed, granted, authorized, authorised, permitted, \
         admitted, entitled, eligible, include, whitelisted, allowlisted, aktiviert, \
         freigeschaltet, freigegeben, genehmigt, autorisé, approuvé, habilitado, autorizado, \
         aprobado, aprovado, abilitato, goedgekeurd",
    ),
    (Standing::Lapsed, ACTIVE),
    (
        Standing::Lapsed,
        "current, renewed, valid, good standing, in good standing, member, is member, mitglied, \
         membre",
    ),
];
/// These reverse the meaning of a header, as in `Not banned`.
pub const NEGATIONS: &str = "not, non, never, cannot, nicht, kein, pas, niet";

/// These headers always mark a status column.
pub const STATUS_HEADERS: &str = "status, statut, standing, moderation, outcome, last charge status, \
    current status, mitgliedsstatus, mitgliedstatus, kontostatus, bestellstatus, zahlungsstatus, \
    статус, 状态, ステータス";
/// A header with one of these words marks a status column if any value is a known status.
pub const STATUS_WORDS: &str = "state, zustand, état, statut, estado, stato, situação, \
    situación, durum, tila, stav, stan, állapot, 状態, 상태";
/// A header with one of these words marks a status column if most values are known statuses.
pub const PERHAPS_STATUS_WORDS: &str = "role, roles, type, membership, subscription, access, \
    application, approval, decision, review, payment";
/// A header with one of these words is about something other than access, whatever else it says.
pub const UNRELATED_WORDS: &str = "fulfillment, fulfilment, shipping, marital, employment, tax, \
    lead, deal, 2fa, mfa, factor, policy, terms";
/// So is a header with one of these, unless its other words are about access.
pub const DETAIL_WORDS: &str = "name, city, town, company, country, street, address, title, \
    organization, organisation, gender, sex, card, count, number, quantity, qty, id, rating, \
    opens, opened, clicks, views, logins, visits, posts, comments, shares, orders, region, \
    province, language, locale, renew";

/// The headers of the day on which a membership ends.
pub const END_DATE_HEADERS: &str = "expires, expiry, expiration, expire, ends, valid until, \
    valid to, valid through, paid until, paid through, access until, member until, membership end, \
    membership end date, subscription end, subscription end date, current period end, ablaufdatum, \
    gültig bis, date d'expiration, fecha de vencimiento, vencimento, scadenza, vervaldatum";
/// So is the day under any other header with one of these words, as in `Licence expires`.
pub const END_DATE_WORDS: &str = "expires, expiry, expiration, expired, until, cancelled, canceled, \
    bis, ablauf, vencimiento";
/// Under a header with one of these, it is so unless every row has a day that has passed. Surveys
/// use `End date` for the time of the answer.
pub const PERHAPS_END_DATE_WORDS: &str =
    "end, ends, ende, fin, due, renewal, renews, through, thru";

/// A header or a status is also tried without these words, so that `Fully Refunded?`, `deleted_at`
/// and `Declined patron` are found.
pub const STATUS_FILLERS: &str = "is, was, has, been, fully, permanently, temporarily, soft, at, \
    on, to, from, date, time, timestamp, utc, since, until, till, flag, y, n, yes, read, only, account, \
    user, member, membership, subscriber, subscription, customer, contact, patron, attendee, \
    student, group, access, login, license, licence, order, purchase, payment, charge, financial, \
    billing, transaction, approval, registration, enrollment, wc, by, admin, moderator, site, \
    forum, community, members, users, accounts, bbp, attributes, fields, properties, profile, app, \
    meta, metadata, custom, do, send, receive, receives, wants, currently, still, konto, benutzer, \
    seit, am, compte, utilisateur, le, depuis, cuenta, usuario, desde, conta";

/// A column whose header has one of these words is about messages, and keeps nobody out.
pub const MAIL_WORDS: &str = "email, emails, mail, e, mailing, newsletter, newsletters, marketing, \
    sms, delivery, notifications, emailing, mails, correo, courriel, unsubscribed, unsub, bounced, \
    opt, opted, optin, consent";

// Who pays

/// `active` is left out on purpose: in some exports it means only that mail arrives.
pub const YES: &str = "yes, y, true, t, 1, x, on, checked, paid, paying, active patron, ja, j, \
    wahr, oui, vrai, sí, verdadero, sim, verdadeiro, vero, waar, sant, sann, sand, kyllä, tosi, \
    tak, prawda, ano, pravda, igen, igaz, evet, doğru, da, да, истина, так, істина, ναι, αληθές, \
    はい, 是, 예, bezahlt, payé, pagado, pagato, betaald, ✓, ✔, ☑, ✅";
pub const NO: &str = "no, n, false, f, 0, off, unchecked, free, unpaid, not paid, none, \
    nein, falsch, non, faux, falso, não, nee, onwaar, nej, nei, falskt, falsk, \
    usann, ei, epätosi, nie, fałsz, ne, nepravda, nem, hamis, hayır, yanlış, nu, нет, ложь, ні, \
    хибність, όχι, ψευδές, いいえ, 否, 아니요, kostenlos, gratuit, gratis, ✗, ✘, ☐, ❌";

/// The plans that give what payers get, whether or not money was paid for them.
pub const PAID_PLANS: &str = "premium, monthly, yearly, annual, annually, quarterly, lifetime, \
    paid subscriber, paid member, monthly subscriber, yearly subscriber, annual subscriber, \
    founding, founding member, founding subscriber, comp, comped, complimentary, gift, \
    monthly gift, yearly gift, succeeded, partially refunded, partial refund";
pub const FREE_PLANS: &str = "free subscriber, free member, free plan, free tier, author, pending, \
    pending payment, authorized, uncaptured, none, kostenlos, gratuit, gratis";
/// These are tiers, and not the names of people. Which of them cost money differs between sites.
pub const TIERS: &str = "gold, silver, bronze, platinum, diamond, basic, standard, starter, plus, \
    pro, business, enterprise, vip, supporter, patron, individual, family";

/// A plan is also tried without these words, so that `Annual membership` is found.
pub const PLAN_FILLERS: &str = "plan, tier, level, membership, subscription, member";

pub const CURRENCY_SIGNS: &str = "$€£¥₹₽₩₺₪";
pub const CURRENCIES: &str = "usd, us, eur, euro, gbp, chf, fr, cad, ca, c, aud, au, a, nzd, nz, \
    jpy, cny, inr, rs, brl, r, mxn, zar, sek, nok, dkk, kr, pln, zł, czk, kč, huf, ft, руб";

// Cells and rows that hold no member's data

/// What databases, programs and spreadsheets write for "no value". These match exactly.
pub const PLACEHOLDERS: &[&str] = &[
    "NULL",
    "null",
    "\\N",
    "NaN",
    "undefined",
    "N/A",
    "n/a",
    "-",
    "[]",
    "#N/A",
    "#NV",
    "#N/D",
    "#N/B",
    "#Н/Д",
];
/// What scripts and mail merges leave where a name or a tag was missing. These match exactly.
pub const NO_TEXTS: &[&str] =
    &["None", "nan", "(null)", "<NA>", "[object Object]", "*|FNAME|*", "*|LNAME|*"];
/// Programs write "never" as a date that starts with one of these.
pub const NO_DATES: &[&str] = &["0001-01-01", "1970-01-01"];

pub const TOTALS: &str = "total, totals, grand total, subtotal, sum, count, summe, gesamt, \
    gesamtergebnis, ergebnis, totale, totaal, totalt, suma, razem, итого, всего, 合計, 合计";
