AWSTemplateFormatVersion: "2010-09-09"
Description: >-
  Sends this account's and region's changes to scanplane. Deploy it as a stack or as a StackSet, in
  every region that is scanned, and in the one where IAM logs (us-east-1). It needs a CloudTrail trail.

Parameters:
  BusArn:
    Type: String
    AllowedPattern: "arn:[a-z-]+:events:[a-z0-9-]+:\\d{12}:event-bus/.+"
    Description: The output of that name of the stack made from infra/change-bus.yaml.

Resources:
  # A rule in this state gets no read-only calls, so a scan does not bring on the next.
  Rule:
    Type: AWS::Events::Rule
    Properties:
      State: ENABLED
      EventPattern:
        detail-type: [AWS API Call via CloudTrail]
        detail:
          eventSource:
            - bedrock.amazonaws.com
            - cloudtrail.amazonaws.com
            - dynamodb.amazonaws.com
            - ecr.amazonaws.com
            - ecs.amazonaws.com
            - events.amazonaws.com
            - iam.amazonaws.com
            - lambda.amazonaws.com
            - s3.amazonaws.com
            - secretsmanager.amazonaws.com
            - sns.amazonaws.com
            - states.amazonaws.com
          eventCategory: [Management]
          errorCode: [{exists: false}]
      Targets:
        - {Id: scanplane, Arn: !Ref BusArn, RoleArn: !GetAtt Role.Arn}

  Role:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: events.amazonaws.com}
            Action: sts:AssumeRole
      Policies:
        - PolicyName: forward
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - {Effect: Allow, Action: events:PutEvents, Resource: !Ref BusArn}
