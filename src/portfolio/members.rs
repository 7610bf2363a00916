//! The members of a portfolio: the notation `WORKER:LIMIT*SHARE`, and the lists that have names.

use std::fmt;

use super::coordinator::Entry;
use super::options::OptionsError;
use crate::ground::Task;
use crate::pddl::model::Model;
use crate::{forward, pocl};

/// Each member has a thread.
const MOST_MEMBERS: usize = 256;

/// Tables 6 and 7 of the paper.
const IPC3: &str = "MW-Loc:10000,MW-Loc-Conf:100000,LCFR-Loc:200000,LCFR-Loc-Conf";
const IPC3_DURATIVE: &str = "MW-Loc:12000,MW-Loc-Conf:100000,LCFR-Loc:240000,LCFR-Loc-Conf";

/// What `auto` runs when lifted search is asked for. None of these grounds the task unless the ranking needs it.
const LIFTED: &str = "LCFR-Loc-Conf,LCFR-DSep,Static-First";

/// What `auto` runs on a task that is too large to ground.
pub(crate) const WITHOUT_GROUNDING: &str = "LCFR-DSep[lifted,heuristic=S+OC/LIFO],\
    Static-First[lifted,heuristic=S+OC/LIFO],ZLIFO[lifted,heuristic=S+OC/LIFO,weight=2]";

/// A ready-made list of workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Portfolio {
    /// The best workers of any kind for the task. Its members may change between versions.
    #[default]
    Auto,
    /// The best plan-space workers. Its members may change between versions.
    PlanSpace,
    /// VHPOP's four strategies and limits at the third International Planning Competition.
    Ipc3,
}

impl Portfolio {
    /// The members, as a list for [`Member::parse_list`]. With no ground task, `auto` is lifted search.
    pub(crate) fn list(self, model: &Model, task: Option<&Task>) -> String {
        match (self, task) {
            (Self::Ipc3, _) => if model.is_temporal() { IPC3_DURATIVE } else { IPC3 }.to_owned(),
            (Self::Auto, Some(task)) => list_with_shares(forward::members(model, task)),
            (Self::Auto, None) => LIFTED.to_owned(),
            (Self::PlanSpace, _) => pocl::members().join(","),
        }
    }
}

pub(crate) fn list_with_shares(members: Vec<(String, u32)>) -> String {
    let written = members.into_iter().map(|(text, share)| if share == 1 { text } else { format!("{text}*{share}") });
    written.collect::<Vec<_>>().join(",")
}

/// The kind of a member's search, with its settings.
#[derive(Clone, Debug)]
pub(crate) enum Method {
    PlanSpace(pocl::Settings),
    Forward(forward::Settings),
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) method: Method,
    pub(crate) entry: Entry,
}

impl Member {
    pub(crate) fn parse_list(list: &str, defaults: &pocl::Settings) -> Result<Vec<Self>, OptionsError> {
        let texts = split_outside_brackets(list);
        if texts.len() > MOST_MEMBERS {
            return Err(OptionsError(format!("a list of strategies may have at most {MOST_MEMBERS} members")));
        }
        texts.into_iter().map(|text| Self::parse(text.trim(), defaults)).collect()
    }

    fn parse(text: &str, defaults: &pocl::Settings) -> Result<Self, OptionsError> {
        if text.is_empty() {
            return Err(OptionsError("the list of strategies has an empty member".to_owned()));
        }
        // A star that no number follows belongs to a name, as in `ZLIFO*`.
        let (rest, share) = match text.rsplit_once('*') {
            Some((rest, share)) if share.starts_with(|first: char| first.is_ascii_digit()) => (rest, share),
            _ => (text, "1"),
        };
        let share = share.parse().ok().filter(|share| (1..=1_000_000).contains(share));
        let share = share
            .ok_or_else(|| OptionsError(format!("the share in `{text}` must be a whole number from 1 to 1000000")))?;
        let (name, node_limit) = match rest.rsplit_once(':').map(|(name, limit)| (name.trim(), limit.trim())) {
            None => (rest.trim(), Some(u64::MAX)),
            Some((name, limit)) if limit.eq_ignore_ascii_case("unlimited") => (name, Some(u64::MAX)),
            Some((name, limit)) => (name, limit.parse().ok().filter(|&limit| limit > 0)),
        };
        let node_limit = node_limit
            .ok_or_else(|| OptionsError(format!("the limit in `{text}` must be a whole number of nodes, 1 or more")))?;
        Ok(Self { method: Method::parse(name, defaults)?, entry: Entry { node_limit, share } })
    }

    pub(crate) fn is_plan_space(&self) -> bool {
        matches!(self.method, Method::PlanSpace(_))
    }

    pub(crate) fn needs_task(&self) -> bool {
        match &self.method {
            Method::PlanSpace(settings) => settings.needs_task(),
            Method::Forward(_) => true,
        }
    }

    /// A feature of the task that this member cannot plan with.
    pub(crate) fn unsupported_feature(&self, model: &Model) -> Option<&'static str> {
        match self.method {
            Method::PlanSpace(_) => pocl::unsupported_feature(model),
            Method::Forward(_) => None,
        }
    }
}

impl Method {
    fn parse(text: &str, defaults: &pocl::Settings) -> Result<Self, OptionsError> {
        if let Some(settings) = forward::Settings::parse(text) {
            return Ok(Self::Forward(settings));
        }
        pocl::Settings::parse(text, defaults).map(Self::PlanSpace).map_err(|error| {
            let lower = text.to_lowercase();
            let nearest = forward::NAMES.iter().map(|(name, _)| (strsim::osa_distance(name, &lower), name)).min();
            match nearest {
                Some((distance, name)) if distance * 4 <= lower.len() => {
                    OptionsError(format!("unknown strategy `{text}`: did you mean `{name}`?"))
                }
                _ => error.into(),
            }
        })
    }
}

/// The name in reports, which [`Member::parse_list`] reads back.
impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PlanSpace(settings) => formatter.write_str(&settings.name()),
            Self::Forward(settings) => settings.fmt(formatter),
        }
    }
}

fn split_outside_brackets(list: &str) -> Vec<&str> {
    let mut depth = 0usize;
    let is_separator = |character| {
        match character {
            '{' | '[' => depth += 1,
            '}' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == ',' && depth == 0
    };
    list.split(is_separator).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(list: &str) -> Result<Vec<Member>, OptionsError> {
        Member::parse_list(list, &pocl::Settings::default())
    }

    #[test]
    fn limits_and_shares_follow_the_name() {
        let members = parse("mw-loc:10, {n,s,u}LR/{l}LR*3,ZLIFO*,ZLIFO*:7*2,LCFR[lifted,weight=2]:unlimited").unwrap();
        let terms: Vec<_> = members.iter().map(|member| (member.entry.node_limit, member.entry.share)).collect();
        assert_eq!(terms, [(10, 1), (u64::MAX, 3), (u64::MAX, 1), (7, 2), (u64::MAX, 1)]);
        assert_eq!(members[0].method.to_string(), "MW-Loc");
        assert_eq!(members[3].method.to_string(), "ZLIFO*");
    }

    #[test]
    fn mistakes_are_named() {
        let cases = [("", "empty"), ("MW,,MC", "empty"), ("MW:0", "limit"), ("MW:1k", "limit"), ("MW*0", "share")];
        for (list, word) in cases {
            assert!(parse(list).unwrap_err().to_string().contains(word), "{list}");
        }
    }

    #[test]
    fn the_fall_back_needs_no_grounding() {
        assert!(!parse(WITHOUT_GROUNDING).unwrap().iter().any(Member::needs_task));
    }
}
