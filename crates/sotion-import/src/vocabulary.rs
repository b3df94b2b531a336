//! The headers and values that are known. Only whole names match: `EMAIL_TYPE` is no address.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::text::word;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Address,
    /// Taken only where there is no `Address`.
    SecondAddress,
    FullName,
    /// Taken only where there is no `FullName`.
    SecondName,
    FirstName,
    MiddleName,
    LastName,
    Paid,
    /// Says who pays in some exports, and something else in others.
    PerhapsPaid,
}

const HEADERS: [(Meaning, &str); 9] = [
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
    (Meaning::SecondAddress, "buyer email"),
    (
        Meaning::FullName,
        "name, full name, display name, member name, subscriber name, customer name, buyer name, \
         contact name, your name, \
         anzeigename, vollständiger name, nom, nom complet, nombre, nombre completo, \
         nome, nome completo, naam, volledige naam, namn, navn, nimi, imię i nazwisko, jméno, név, \
         ad soyad, имя, фио, полное имя, ім'я, όνομα, 名前, 氏名, 姓名, 이름",
    ),
    (Meaning::SecondName, "user name"),
    (
        Meaning::FirstName,
        "first name, first, given name, forename, fname, vorname, prénom, voornaam, förnamn, \
         fornavn, etunimi, imię, primeiro nome, ad, adı",
    ),
    (
        Meaning::MiddleName,
        "middle name, additional name, weitere vornamen, deuxième prénom, segundo nombre, \
         secondo nome, tussenvoegsel, отчество",
    ),
    (
        Meaning::LastName,
        "last name, last, family name, surname, lname, nachname, familienname, nom de famille, \
         apellido, apellidos, cognome, sobrenome, achternaam, efternamn, efternavn, etternavn, \
         sukunimi, nazwisko, příjmení, фамилия, прізвище, soyad, soyadı",
    ),
    (
        Meaning::Paid,
        "paid, is paid, has paid, paying, is paying, payer, paid member, paid subscriber, \
         paid y/n, paid yes/no, \
         paid status, active subscription, patron status, subscription type, bezahlt, zahlend, \
         payé, payant, pagado, pago, pagato, betaald, betald, betalt, maksettu, opłacone, \
         zaplaceno, оплачено, оплачен, ödendi, 有料, 付费",
    ),
    (
        Meaning::PerhapsPaid,
        "type, status, plan, tier, membership, subscription, subscription status, payment status, \
         premium",
    ),
];

/// `active` is left out on purpose: in some exports it means only that mail arrives.
const YES: &str = "yes, y, true, t, 1, x, on, checked, paid, paying, active patron, ja, j, wahr, \
    oui, vrai, sí, verdadero, sim, verdadeiro, vero, waar, sant, sann, sand, kyllä, tosi, tak, \
    prawda, ano, pravda, igen, igaz, evet, doğru, da, да, истина, так, істина, ναι, αληθές, はい, \
    是, 예, bezahlt, payé, pagado, pagato, betaald, ✓, ✔, ☑, ✅";
const NO: &str = "no, n, false, f, 0, off, unchecked, free, unpaid, not paid, declined patron, \
    former patron, nein, falsch, non, faux, falso, não, nee, onwaar, nej, nei, falskt, falsk, \
    usann, ei, epätosi, nie, fałsz, ne, nepravda, nem, hamis, hayır, yanlış, nu, нет, ложь, ні, \
    хибність, όχι, ψευδές, いいえ, 否, 아니요, kostenlos, gratuit, gratis, ✗, ✘, ☐, ❌";

const TOTALS: &str = "total, totals, grand total, subtotal, sum, count, summe, gesamt, \
    gesamtergebnis, ergebnis, totale, totaal, totalt, suma, razem, итого, всего, 合計, 合计";

pub fn meaning(header: &str) -> Option<Meaning> {
    static KNOWN: LazyLock<HashMap<String, Meaning>> = LazyLock::new(|| {
        let each = |(meaning, names): (_, &'static str)| {
            names.split(',').map(move |name| (word(name), meaning))
        };
        HEADERS.into_iter().flat_map(each).collect()
    });
    // APIs keep a person's own fields in an object of their own.
    let nests = ["attributes.", "fields.", "properties.", "profile."];
    let header = nests.iter().find_map(|nest| header.strip_prefix(nest)).unwrap_or(header);
    KNOWN.get(&word(header)).copied()
}

pub fn is_address_header(cell: &str) -> bool {
    matches!(meaning(cell), Some(Meaning::Address | Meaning::SecondAddress))
}

/// The form in which values are compared. Signs and points stay: `-1` and `1.0` are not `1` and
/// `10`.
pub fn value_key(value: &str) -> String {
    if value.contains(char::is_alphabetic) && !value.contains(['/', '?']) {
        word(&value.to_uppercase())
    } else {
        let value = value.trim().trim_end_matches('\u{fe0f}').to_lowercase();
        let whole = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| value.strip_suffix(zeros));
        whole.unwrap_or(&value).to_owned()
    }
}

pub fn yes_or_no(value: &str) -> Option<bool> {
    static KNOWN: LazyLock<HashMap<String, bool>> = LazyLock::new(|| {
        let each = |(words, answer): (&'static str, _)| {
            words.split(',').map(move |it| (value_key(it), answer))
        };
        [(YES, true), (NO, false)].into_iter().flat_map(each).collect()
    });
    KNOWN.get(&value_key(value)).copied()
}

/// Whether the cell is a database's sign for "no value", or a spreadsheet's error such as `#REF!`.
pub fn is_placeholder(cell: &str) -> bool {
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' ');
    (is_error && cell.len() > 3 && !cell.contains(char::is_lowercase))
        || matches!(cell, "NULL" | "\\N" | "#N/A" | "#NV" | "#N/D" | "#N/B" | "#Н/Д")
}

/// Whether the cell is `Totals`, `Total: 12` or the like.
pub fn is_total(cell: &str) -> bool {
    static KNOWN: LazyLock<Vec<String>> = LazyLock::new(|| TOTALS.split(',').map(word).collect());
    let label = cell.split(|it: char| it == ':' || it.is_numeric()).next().unwrap_or(cell);
    KNOWN.contains(&word(label))
}
