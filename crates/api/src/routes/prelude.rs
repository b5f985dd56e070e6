//! What most handlers need: the endpoints, and the parts of a request.

pub(crate) use crate::context::{Caller, LimitedCaller, Reader, SetCaller};
pub(crate) use crate::document::{Conditional, NegotiationHeaders};
pub(crate) use crate::endpoints::*;
pub(crate) use crate::extract::{
    Body, BulkBody, Id, List, OptionalBody, Params, Precondition, SubId,
};
pub(crate) use crate::problem::Problem;
pub(crate) use crate::route_table::{RouteTable, endpoints};
pub(crate) use crate::{Api, State};
