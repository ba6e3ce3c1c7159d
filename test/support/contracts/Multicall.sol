// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// The one function of Multicall3 that the facilitator uses, to learn why a payment would fail.
contract Multicall {
    struct Call { address target; bytes data; }
    struct Outcome { bool success; bytes data; }

    function tryAggregate(bool mustSucceed, Call[] calldata calls) external payable returns (Outcome[] memory outcomes) {
        outcomes = new Outcome[](calls.length);
        for (uint256 i; i < calls.length; i++) {
            (outcomes[i].success, outcomes[i].data) = calls[i].target.call(calls[i].data);
            require(outcomes[i].success || !mustSucceed, "a call failed");
        }
    }
}
