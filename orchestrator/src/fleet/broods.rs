//! Starts many vehicles at once. The program is started for a few founders, and each copies itself for its siblings.

use skidpad_link::codec;
use skidpad_link::mailbox::Mailboxes;

use super::vehicle::Newcomer;
use super::watch::Watch;

/// A founder must be through long before anyone could take it for hung.
const LARGEST_BROOD: usize = 256;

/// Starts each and gives it its setup. To be called by the first caller of `mailboxes`, while it waits for nothing else.
pub fn start(
    watch: &mut Watch,
    newcomers: &[(Newcomer, Vec<u8>)],
    mailboxes: &Mailboxes,
    cores: usize,
) -> Result<(), String> {
    bring_forth(watch, newcomers.iter().map(|(newcomer, _)| newcomer).collect(), mailboxes, cores)?;
    let caller = mailboxes.caller(0);
    for some in newcomers.chunks(LARGEST_BROOD) {
        let look_up = &mut || watch.look_up(mailboxes);
        some.iter().try_for_each(|(newcomer, setup)| caller.post(newcomer.slot, setup, look_up))?;
        caller.wait(look_up)?;
        watch.heard();
        watch.show_life();
    }
    Ok(())
}

fn bring_forth(
    watch: &mut Watch,
    mut newcomers: Vec<&Newcomer>,
    mailboxes: &Mailboxes,
    cores: usize,
) -> Result<(), String> {
    newcomers.sort_by_cached_key(|newcomer| newcomer.label().len());
    let size = newcomers.len().div_ceil(cores).clamp(1, LARGEST_BROOD);
    let alike = newcomers.chunk_by(|one, next| one.label().len() == next.label().len());
    let broods: Vec<&[&Newcomer]> = alike.flat_map(|alike| alike.chunks(size)).collect();
    let siblings = || broods.iter().flat_map(|brood| &brood[1..]).copied();
    let founded = found(watch, &broods, mailboxes, &|watch| watch.adopt(siblings(), mailboxes));
    if founded.is_err() {
        // Once they are gone no more can come, and those that have are ended with all others.
        broods.iter().for_each(|brood| watch.end(brood[0].id));
    }
    watch.adopt(siblings(), mailboxes);
    founded?;
    for sibling in siblings() {
        if watch.pid(sibling.id).is_none() {
            watch.start(sibling, false, mailboxes)?;
        }
    }
    Ok(())
}

fn found(
    watch: &mut Watch,
    broods: &[&[&Newcomer]],
    mailboxes: &Mailboxes,
    adopt: &dyn Fn(&mut Watch),
) -> Result<(), String> {
    let caller = mailboxes.caller(0);
    let look_up = |watch: &mut Watch| {
        let known = watch.alive();
        adopt(watch);
        if watch.alive() > known {
            watch.heard();
        }
        watch.look_up(mailboxes)
    };
    for (founder, siblings) in broods.iter().filter_map(|brood| brood.split_first()) {
        watch.start(founder, !siblings.is_empty(), mailboxes)?;
        if !siblings.is_empty() {
            caller.post(founder.slot, &codec::encode(siblings), &mut || look_up(watch))?;
        }
    }
    caller.wait(&mut || look_up(watch))
}
